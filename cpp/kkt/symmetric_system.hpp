// A quasi-definite matrix that is assembled from single entries and from dense shares, and then
// factorised, either as a dense or as a sparse matrix. Its solutions are approximate: both forms
// regularise, and the caller refines.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "linalg/supernodes.hpp"

namespace dds {

class SymmetricSystem {
 public:
  virtual ~SymmetricSystem() = default;

  // Starts a new matrix with these values at the single entries.
  virtual void assign(const std::vector<double>& values) = 0;

  // Adds weight · share on ascending unknowns, from the lower triangle. Shares come in the order
  // in which they were announced.
  virtual void add_share(const std::vector<int>& unknowns, MatrixIn share, double weight) = 0;

  virtual bool factorise() = 0;
  virtual void solve(VectorOut x) = 0;

  // The cost of a factorisation, counted in solves.
  virtual double relative_cost() const = 0;

  // Changes how later matrices are factorised, after solutions with this positive error. False if
  // nothing is left to try.
  virtual bool try_another_way(double error) = 0;
};

// Calls its second argument with the unknowns and the root R of each share RᵀR of one sign.
using RootVisitor = std::function<void(const std::vector<int>& unknowns, MatrixIn root)>;
using RootSource = std::function<void(double sign, const RootVisitor&)>;

// Single entries lie in the lower triangle. Unknowns of sign +1 come first in a dense system.
struct SystemShape {
  std::vector<double> signs;
  std::vector<Coordinate> entries;
  std::vector<const std::vector<int>*> shares;
  std::vector<int> leading;  // Unknowns that are best eliminated first, in this order.
};

// `roots` may be empty.
std::unique_ptr<SymmetricSystem> make_dense_system(SystemShape shape, RootSource roots);
std::unique_ptr<SymmetricSystem> make_sparse_system(SystemShape shape);

}  // namespace dds
