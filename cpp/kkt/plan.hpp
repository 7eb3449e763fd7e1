// Decides, once for a solve, which unknowns of Newton's equations are eliminated beforehand.
//
// With y = −dz on the rows that are kept, what remains is the quasi-definite matrix
//
//     [ Σ AᵀWA       Aᵀ       ]   the variables that are kept
//     [   A      −Σ TᵀW⁻¹T    ]   the rows that are kept
//
// and each block takes one of four routes into it.
#pragma once

#include <vector>

#include "kkt/constraints.hpp"

namespace dds {

enum class Route {
  // Its dz is eliminated, which leaves a dense AᵀWA on its variables. Right for an LMI.
  kSchur,
  // The same, with W in low-rank form: each row of its root becomes an unknown.
  kLowRank,
  // Its rows are kept, with a sparse −W⁻¹ (T = I). Right for small cones in a sparse problem.
  kSparseInverse,
  // Each row s = a·xⱼ + b is a pivot: xⱼ and that row's dz are eliminated together, by the dual
  // equation of xⱼ. Then dz = z₀ − Ty on the block, which leaves a dense TᵀW⁻¹T on its other rows
  // and on all rows that hold those xⱼ. Right for a matrix variable.
  kInverseSchur,
};

inline bool uses_inverse(Route route) {
  return route == Route::kSparseInverse || route == Route::kInverseSchur;
}

struct Pivot {
  Index row, column;
  double value;
};

// A block's A or T, cut down to the columns that are not zero, and the unknowns of those,
// ascending.
struct Share {
  Index block;
  SparseMatrix columns;
  std::vector<int> unknowns;
};

struct Plan {
  std::vector<Route> routes;
  std::vector<Share> shares;  // For the blocks that are not on the sparse inverse route.
  std::vector<Pivot> pivots;
  std::vector<int> variable_unknown, row_unknown;  // −1 where eliminated.
  int kept_variables = 0, size = 0;
  bool dense = false, from_roots = false;
  double cone_bytes = 0;
};

// From the quickest to the most accurate.
enum class Care {
  kQuick,     // Low-rank forms where they pay.
  kExact,     // None, as they may be inexact.
  kNoPivots,  // Nor the inverse route, whose share can swamp that of the other blocks.
  kFromRoots  // A dense matrix, factorised from the roots of its shares. For scaled cones only.
};

Plan make_plan(const Constraints& constraints, Care care);

}  // namespace dds
