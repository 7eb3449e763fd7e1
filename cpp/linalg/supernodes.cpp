#include "linalg/supernodes.hpp"

#include <Eigen/OrderingMethods>
#include <algorithm>
#include <numeric>
#include <utility>

#include "linalg/memory.hpp"
#include "linalg/threads.hpp"

namespace dds {
namespace {

using Pattern = Eigen::SparseMatrix<float>;
using Numbers = std::vector<int>;

Pattern symmetric_pattern(int size, const std::vector<Coordinate>& entries) {
  std::vector<Eigen::Triplet<float>> triplets;
  triplets.reserve(2 * entries.size() + size);
  for (int j = 0; j < size; ++j) triplets.emplace_back(j, j, 1.0F);
  for (const auto [row, column] : entries) {
    if (row == column) continue;
    triplets.emplace_back(row, column, 1.0F);
    triplets.emplace_back(column, row, 1.0F);
  }
  Pattern pattern(size, size);
  pattern.setFromTriplets(triplets.begin(), triplets.end());
  return pattern;
}

Numbers minimum_degree_order(Pattern pattern) {
  Eigen::PermutationMatrix<Eigen::Dynamic, Eigen::Dynamic, int> permutation;
  Eigen::internal::minimum_degree_ordering(pattern, permutation);
  return {permutation.indices().begin(), permutation.indices().end()};
}

Numbers inverted(const Numbers& order) {
  Numbers place(order.size());
  for (int k = 0; k < std::ssize(order); ++k) place[order[k]] = k;
  return place;
}

// The elimination tree, and the number of entries in each column of L.
struct Tree {
  Numbers parent, counts;
};

// Row k of L is the union of the tree's paths from the entries of row k of the matrix up to k.
Tree elimination_tree(const Pattern& pattern, const Numbers& order) {
  const auto size = static_cast<int>(order.size());
  const Numbers place = inverted(order);
  Tree tree{Numbers(size, -1), Numbers(size, 1)};
  Numbers visited(size, -1);
  double entries = 0, checked = 1e7;
  for (int k = 0; k < size; ++k) {
    visited[k] = k;
    for (Pattern::InnerIterator it(pattern, order[k]); it; ++it) {
      for (int j = place[it.index()]; j < k && visited[j] != k; j = tree.parent[j]) {
        if (tree.parent[j] < 0) tree.parent[j] = k;
        visited[j] = k;
        ++tree.counts[j];
        ++entries;
      }
    }
    if (entries > checked) {
      require_memory(12 * entries, "a part of the sparse Newton system alone");
      poll_interrupt();
      checked += 5e7;
    }
  }
  return tree;
}

// Renumbers so that each subtree is contiguous and each column follows its fullest child.
void postorder(Tree& tree, Numbers& order) {
  const auto size = static_cast<int>(order.size());
  Numbers subtree(size, 1), fullest(size, -1), place(size), free_end(size);
  for (int j = 0; j < size; ++j) {
    const int parent = tree.parent[j];
    if (parent < 0) continue;
    subtree[parent] += subtree[j];
    if (fullest[parent] < 0 || tree.counts[j] >= tree.counts[fullest[parent]]) fullest[parent] = j;
  }
  int roots_end = size;
  for (int j = size - 1; j >= 0; --j) {
    const int parent = tree.parent[j];
    if (parent >= 0 && fullest[parent] == j) {
      place[j] = place[parent] - 1;
    } else {
      int& end = parent < 0 ? roots_end : free_end[parent];
      place[j] = end - 1;
      end -= subtree[j];
    }
    free_end[j] = place[j] - (fullest[j] < 0 ? 0 : subtree[fullest[j]]);
  }
  const Tree old_tree = tree;
  const Numbers old_order = order;
  for (int j = 0; j < size; ++j) {
    order[place[j]] = old_order[j];
    tree.counts[place[j]] = old_tree.counts[j];
    tree.parent[place[j]] = old_tree.parent[j] < 0 ? -1 : place[old_tree.parent[j]];
  }
}

std::vector<Supernodes::Node> partition(const Tree& tree) {
  std::vector<Supernodes::Node> nodes;
  double nonzeros = 0;
  for (int j = 0; j < std::ssize(tree.parent); ++j) {
    if (j > 0 && tree.parent[j - 1] == j) {
      Supernodes::Node& node = nodes.back();
      const int height = node.width + tree.counts[j];
      const double stored = (node.width + 1.0) * (height - node.width / 2.0);
      if (height == node.height || nonzeros + tree.counts[j] >= 0.9 * stored) {
        ++node.width;
        node.height = height;
        nonzeros += tree.counts[j];
        continue;
      }
    }
    nodes.push_back({j, 1, tree.counts[j], 0, 0});
    nonzeros = tree.counts[j];
  }
  return nodes;
}

// A node's rows are those of its columns in the matrix, and those of its children.
void collect_rows(Supernodes& shape, const Pattern& pattern, const Numbers& node_of) {
  const Numbers place = inverted(shape.order);
  Numbers seen(shape.order.size(), -1), first_child(shape.nodes.size(), -1), sibling = first_child;
  for (int k = 0; k < std::ssize(shape.nodes); ++k) {
    const Supernodes::Node& node = shape.nodes[k];
    int* const rows = shape.rows.data() + node.rows;
    std::iota(rows, rows + node.width, node.first);
    int height = node.width;
    const auto add = [&](int row) {
      if (row < node.first + node.width || seen[row] == k) return;
      seen[row] = k;
      rows[height++] = row;
    };
    for (int j = node.first; j < node.first + node.width; ++j) {
      for (Pattern::InnerIterator it(pattern, shape.order[j]); it; ++it) add(place[it.index()]);
    }
    for (int child = first_child[k]; child >= 0; child = sibling[child]) {
      const Supernodes::Node& below = shape.nodes[child];
      for (int i = below.width; i < below.height; ++i) add(shape.rows[below.rows + i]);
    }
    std::sort(rows + node.width, rows + height);
    if (height > node.width) sibling[k] = std::exchange(first_child[node_of[rows[node.width]]], k);
  }
}

void list_updates(Supernodes& shape, const Numbers& node_of) {
  const auto for_each_update = [&](auto visit) {
    for (int k = 0; k < std::ssize(shape.nodes); ++k) {
      const Supernodes::Node& node = shape.nodes[k];
      const int* const rows = shape.rows.data() + node.rows;
      for (int begin = node.width, end = begin; begin < node.height; begin = end) {
        while (end < node.height && node_of[rows[end]] == node_of[rows[begin]]) ++end;
        visit(node_of[rows[begin]], Supernodes::Update{k, begin, end - begin});
      }
    }
  };
  std::vector<Index>& starts = shape.update_starts;
  starts.assign(shape.nodes.size() + 1, 0);
  for_each_update([&](int target, const auto&) { ++starts[target + 1]; });
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  shape.updates.resize(starts.back());
  std::vector<Index> next = starts;
  for_each_update([&](int target, const auto& update) { shape.updates[next[target]++] = update; });
}

}  // namespace

Supernodes::Supernodes(int size, const std::vector<Coordinate>& entries) {
  if (size == 0) return;
  const Pattern pattern = symmetric_pattern(size, entries);
  poll_interrupt();
  order = minimum_degree_order(pattern);
  poll_interrupt();
  Tree tree = elimination_tree(pattern, order);
  postorder(tree, order);
  nodes = partition(tree);

  Numbers node_of(size);
  Index row_count = 0;
  for (int k = 0; k < std::ssize(nodes); ++k) {
    Node& node = nodes[k];
    node.rows = std::exchange(row_count, row_count + node.height);
    node.values = std::exchange(storage, storage + Index{node.height} * node.width);
    std::fill_n(node_of.begin() + node.first, node.width, k);
  }
  for (const double count : tree.counts) flops += count * count;
  require_memory(10.0 * static_cast<double>(storage + row_count), "the sparse Newton system");
  rows.resize(row_count);
  collect_rows(*this, pattern, node_of);
  list_updates(*this, node_of);

  const Numbers place = inverted(order);
  positions.reserve(entries.size());
  for (const Coordinate& entry : entries) {
    const auto [column, row] = std::minmax(place[entry.row], place[entry.column]);
    const Node& node = nodes[node_of[column]];
    const int* const first = rows.data() + node.rows;
    const Index local_row = std::lower_bound(first, first + node.height, row) - first;
    positions.push_back(node.values + Index{column - node.first} * node.height + local_row);
  }
}

}  // namespace dds
