// Finds equations that follow from the others.
#pragma once

#include <vector>

#include "linalg/types.hpp"

namespace dds {

// Columns j whose equation aⱼ·v = rhsⱼ is, to rounding, a combination of those of columns that are
// not returned. One that contradicts the others is not returned. The search gives up, and returns
// nothing, where it would cost more than a few iterations of a solve.
std::vector<Index> redundant_columns(const SparseMatrix& a, VectorIn rhs);

}  // namespace dds
