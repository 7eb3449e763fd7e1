// Puts a problem in the form that the iteration wants: equalities first and linear inequalities
// second, each in one run; rotated cones turned into plain ones, and large sums of squares
// balanced; and without infinite bounds, empty linear rows or unused variables. Dependent
// equalities stay, so that they are judged too; see kkt/constraints.hpp.
#pragma once

#include <optional>

#include "ipm/problem.hpp"
#include "kkt/constraints.hpp"

namespace dds {

struct Presolved {
  Constraints constraints;
  Vector b, c;

  // The new rows are row_map · the old ones, and the old x is column_map · the new one.
  SparseMatrix row_map, column_map;

  // What the data shows at sight, in the original's terms: a certificate of infeasibility, or a
  // direction that lowers the objective and meets no constraint.
  std::optional<Vector> certificate, ray;
};

Presolved presolve(const Problem& problem, double tolerance);

}  // namespace dds
