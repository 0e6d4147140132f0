// Arrays for the vector kernels.
//
// Kernels read and write whole vectors, also past the last element. So each array that they get
// must be padded, as a Buffer is.
#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "lanes/kernels.h"

namespace trophos {

// Zeroed doubles, aligned and padded for the widest vector. Aligned by hand, since older macOS
// has no aligned operator new.
class Buffer {
 public:
  explicit Buffer(std::size_t size) : storage_(padded(size) + kWidestVector) {
    void* start = storage_.data();
    std::size_t space = storage_.size() * sizeof(double);
    data_ = static_cast<double*>(std::align(kWidestVector * sizeof(double), 0, start, space));
  }
  Buffer(const Buffer&) = delete;
  Buffer(Buffer&&) = default;
  Buffer& operator=(const Buffer&) = delete;
  Buffer& operator=(Buffer&&) = default;
  ~Buffer() = default;

  double* data() { return data_; }
  const double* data() const { return data_; }
  double& operator[](std::size_t at) { return data_[at]; }
  double operator[](std::size_t at) const { return data_[at]; }

 private:
  std::vector<double> storage_;
  double* data_;
};

// From a plain array into one lane of a block, and back.
inline void scatter(const double* from, std::size_t rows, double* lane, std::size_t width) {
  for (std::size_t r = 0; r < rows; ++r) lane[r * width] = from[r];
}

inline void gather(const double* lane, std::size_t width, std::size_t rows, double* to) {
  for (std::size_t r = 0; r < rows; ++r) to[r] = lane[r * width];
}

}  // namespace trophos
