// Conserved totals: the weighted sums of variables that no flux changes.
//
// They span the left null space of the fluxes' coefficients, which is found by Gaussian
// elimination. A sum counts as 0 relative to its own terms, so the totals do not depend on units.
#pragma once

#include <cstddef>
#include <vector>

#include "dynamics/linear.h"
#include "dynamics/terms.h"

namespace trophos::dynamics {

// The coefficients of all summands, in the order in which conserved_weights() reads their values.
Nodes coefficient_nodes(const std::vector<Flux>& fluxes);

// A row of weights for each total. Each row has a 1 for a variable that the other rows leave out.
//
// `pivots` records the course of the elimination. If it is not empty, that course is repeated, so
// that the weights change smoothly with the parameters.
Matrix conserved_weights(std::size_t variables, const std::vector<Flux>& fluxes,
                         const double* coefficients, Indices& pivots);

}  // namespace trophos::dynamics
