// Orders of elimination for a sparse symmetric matrix, and the size of the factor that they give.
#pragma once

#include <vector>

#include "linalg/types.hpp"

namespace dds {

struct Coordinate {
  int row, column;
};

// Both triangles and the whole diagonal; the values mean nothing.
using Pattern = Eigen::SparseMatrix<float>;

// `entries` may lie in either triangle and repeat.
Pattern symmetric_pattern(int size, const std::vector<Coordinate>& entries);

// By the place of each column in the order.
struct Elimination {
  std::vector<int> order;   // The column's original number.
  std::vector<int> parent;  // In the elimination tree, or −1.
  std::vector<int> counts;  // The entries in its column of L.
  double flops = 0;
};

// Approximate minimum degree, in postorder. The unknowns of `leading` go before their neighbours,
// in the order given, unless that costs several times the work. Throws OutOfMemory if L would not
// fit.
Elimination choose_elimination(const Pattern& pattern, const std::vector<int>& leading);

// The place of each original number.
std::vector<int> inverted(const std::vector<int>& order);

}  // namespace dds
