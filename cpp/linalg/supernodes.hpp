// The symbolic half of a sparse LDLᵀ: the shape of L in a fill-reducing order.
//
// A supernode is a run of columns of L that is stored as one dense panel, by columns. Its rows
// are its own columns and then the rows below them, ascending. Runs whose patterns nearly agree
// are merged, trading a few stored zeros for larger dense products.
#pragma once

#include <vector>

#include "linalg/ordering.hpp"

namespace dds {

struct Supernodes {
  struct Node {
    int first, width, height;
    Index rows, values;  // Where its row numbers and its panel start.
  };
  // Rows [offset, offset + count) of the earlier node `source` are columns of the updated node.
  struct Update {
    int source, offset, count;
  };

  // The arguments are those of linalg/ordering.hpp.
  Supernodes(int size, const std::vector<Coordinate>& entries, const std::vector<int>& leading);

  std::vector<int> order;  // The original number of each column.
  std::vector<Node> nodes;
  std::vector<int> rows;
  std::vector<Update> updates;  // Those of node k are [update_starts[k], update_starts[k + 1]).
  std::vector<Index> update_starts;
  std::vector<Index> positions;  // Where each of `entries` lies among the panels.
  Index storage = 0;
  double flops = 0;
};

}  // namespace dds
