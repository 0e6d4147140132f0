// Floquet multipliers, as the eigenvalues of a product of matrices.
//
// Forming the product would let a large eigenvalue drown those near the unit circle. So dominant
// directions are first found by the power method, and deflated from each factor.
#pragma once

#include <vector>

#include "dynamics/linear.h"

namespace trophos::dynamics {

// An orthonormal basis, in columns, of what is normal to these independent vectors.
Matrix complement(const std::vector<Vector>& vectors);

// Of the product in which the first map acts first. Some are missing if it is not finite.
Spectrum product_eigenvalues(std::vector<Matrix> maps);

}  // namespace trophos::dynamics
