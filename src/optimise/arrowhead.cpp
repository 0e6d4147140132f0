#include "optimise/arrowhead.h"

#include <Eigen/Cholesky>
#include <algorithm>

namespace trophos::fit {

// Eigen owns all that it reads here: its rounding may depend on how an array is aligned.
struct Arrowhead::Work {
  Eigen::MatrixXd corner;
  Eigen::MatrixXd own;
  Eigen::MatrixXd border;
  Eigen::MatrixXd eliminated;  // by series: own^-1 times the border, and times the right side
  Eigen::VectorXd shared;
  Eigen::VectorXd column;
  Eigen::LLT<Eigen::MatrixXd> corner_factor;
  Eigen::LLT<Eigen::MatrixXd> own_factor;
};

Arrowhead::Arrowhead(const Layout& layout) : layout_(layout), work_(std::make_unique<Work>()) {}

Arrowhead::~Arrowhead() = default;

void Arrowhead::multiply(const std::vector<double>& blocks, const std::vector<double>& x,
                         std::vector<double>& product) const {
  product.assign(x.size(), 0);
  const double* entry = blocks.data();
  for (std::size_t s = 0; s < layout_.series; ++s) {
    for (std::size_t j = 0; j < layout_.directions; ++j) {
      double& sum = product[layout_.coordinate(s, j)];
      for (std::size_t i = 0; i < layout_.directions; ++i)
        sum += *entry++ * x[layout_.coordinate(s, i)];
    }
  }
}

// By the Schur complement of the series' own coordinates.
bool Arrowhead::solve(const std::vector<double>& blocks, double damping,
                      const std::vector<char>& is_held, std::vector<double>& x) {
  using Eigen::Index;
  Work& w = *work_;
  const auto n = static_cast<Index>(layout_.directions);
  const auto shared = static_cast<Index>(layout_.shared);
  const Index own = n - shared;
  const auto series = static_cast<Index>(layout_.series);
  const auto at = [&](Index s, Index d) {
    return layout_.coordinate(static_cast<std::size_t>(s), static_cast<std::size_t>(d));
  };
  const auto entry = [&](Index s, Index i, Index j) {
    const bool is_out = is_held[at(s, i)] != 0 || is_held[at(s, j)] != 0;
    return is_out ? 0 : blocks[static_cast<std::size_t>((s * n + j) * n + i)];
  };
  for (std::size_t c = 0; c < x.size(); ++c) {
    if (is_held[c] != 0) x[c] = 0;
  }
  w.corner = damping * Eigen::MatrixXd::Identity(shared, shared);
  w.shared = Eigen::Map<const Eigen::VectorXd>(x.data(), shared);
  w.own.resize(own, own);
  w.border.resize(own, shared + 1);
  w.eliminated.resize(own, (shared + 1) * series);

  for (Index s = 0; s < series; ++s) {
    for (Index j = 0; j < shared; ++j) {
      for (Index i = j; i < shared; ++i) w.corner(i, j) += entry(s, i, j);
    }
    if (own == 0) continue;
    for (Index i = 0; i < own; ++i) {
      for (Index j = 0; j < shared; ++j) w.border(i, j) = entry(s, shared + i, j);
      w.border(i, shared) = x[at(s, shared + i)];
      for (Index j = 0; j <= i; ++j) w.own(i, j) = entry(s, shared + i, shared + j);
      w.own(i, i) += damping;
    }
    if (w.own_factor.compute(w.own).info() != Eigen::Success) return false;
    for (Index j = 0; j <= shared; ++j) {
      w.column = w.border.col(j);
      w.own_factor.solveInPlace(w.column);
      w.eliminated.col(s * (shared + 1) + j) = w.column;
      for (Index i = 0; i < shared; ++i) {
        (j < shared ? w.corner(i, j) : w.shared(i)) -= w.border.col(i).dot(w.column);
      }
    }
  }
  if (shared > 0) {
    if (w.corner_factor.compute(w.corner).info() != Eigen::Success) return false;
    w.corner_factor.solveInPlace(w.shared);
    std::copy_n(w.shared.data(), shared, x.begin());
  }
  for (Index s = 0; s < series; ++s) {
    for (Index i = 0; i < own; ++i) {
      double value = w.eliminated(i, s * (shared + 1) + shared);
      for (Index j = 0; j < shared; ++j)
        value -= w.eliminated(i, s * (shared + 1) + j) * w.shared(j);
      x[at(s, shared + i)] = value;
    }
  }
  return true;
}

}  // namespace trophos::fit
