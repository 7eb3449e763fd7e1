#include "ipm/model.hpp"

#include "linalg/dependence.hpp"
#include "linalg/threads.hpp"

namespace dds {
namespace {

double nearest_power_of_two(double value) {
  return std::ldexp(1.0, std::ilogb(value * std::sqrt(2.0)));
}

template <class Visit>
void for_entries(SparseMatrix& a, Visit visit) {
  for (Index j = 0; j < a.cols(); ++j) {
    for (SparseMatrix::InnerIterator it(a, j); it; ++it) visit(it.index(), j, it.valueRef());
  }
}

// Ruiz's method: divides rows and columns by the roots of their largest entries, repeatedly.
void equilibrate(Constraints& constraints, Vector& rows, Vector& columns) {
  SparseMatrix& a = constraints.a;
  rows.setOnes(a.rows());
  columns.setOnes(a.cols());
  Vector row_sizes(a.rows()), column_sizes(a.cols());
  for (int pass = 0; pass < 12 && a.nonZeros() > 0; ++pass) {
    poll_interrupt();
    row_sizes.setZero();
    column_sizes.setZero();
    for_entries(a, [&](Index i, Index j, double value) {
      const double size = std::abs(value) * rows[i] * columns[j];
      row_sizes[i] = std::max(row_sizes[i], size);
      column_sizes[j] = std::max(column_sizes[j], size);
    });
    for (const Block& block : constraints.blocks) {
      if (!Model::is_separable(block))
        block.of(row_sizes).setConstant(block.of(row_sizes).maxCoeff());
    }
    row_sizes = (row_sizes.array() > 0).select(row_sizes, 1);
    rows.array() /= row_sizes.array().sqrt();
    columns.array() /= column_sizes.array().sqrt();
    if (pass > 0 && std::min(row_sizes.minCoeff(), column_sizes.minCoeff()) > 0.7) break;
  }
  rows = rows.unaryExpr(&nearest_power_of_two);
  columns = columns.unaryExpr(&nearest_power_of_two);
  for_entries(a, [&](Index i, Index j, double& value) { value *= rows[i] * columns[j]; });
}

// Entries at the level of the largest one's rounding are taken for zeros.
double typical_size(VectorIn v) {
  const double negligible = 1e-13 * v.lpNorm<Eigen::Infinity>();
  double logarithms = 0, count = 0;
  for (const double entry : v) {
    if (std::abs(entry) <= negligible) continue;
    logarithms += std::log(std::abs(entry));
    ++count;
  }
  return count > 0 ? std::exp(logarithms / count) : 0;
}

}  // namespace

bool Model::is_separable(const Block& block) {
  return block.scaled != nullptr && block.scaled->is_orthant();
}

Model::Model(Constraints unscaled, VectorIn unscaled_b, VectorIn unscaled_c)
    : constraints(std::move(unscaled)) {
  equilibrate(constraints, row_scales, column_scales);
  constraints.rows = constraints.a;
  poll_interrupt();
  for (const Block& block : constraints.blocks) degree += block.cone->degree();

  b = row_scales.cwiseProduct(unscaled_b);
  c = column_scales.cwiseProduct(unscaled_c);
  const double b_size = typical_size(b), c_size = typical_size(c);
  // The path starts at points of size 1: midway between the typical entry and the largest.
  if (b_size > 0)
    b_scale = nearest_power_of_two(std::sqrt(b_size) * std::sqrt(b.lpNorm<Eigen::Infinity>()));
  if (c_size > 0)
    c_scale = nearest_power_of_two(std::sqrt(c_size) * std::sqrt(c.lpNorm<Eigen::Infinity>()));
  // A vector of zeros has no size of its own: give it the one at which the objective is about 1.
  if (b_size == 0) b_scale = std::min(1.0, 1 / c_scale);
  if (c_size == 0) c_scale = std::min(1.0, 1 / b_scale);
  b /= b_scale;
  c /= c_scale;
  if (b_size > 0) typical_b = b_size / b_scale;
  if (c_size > 0) typical_c = c_size / c_scale;

  const Index equalities = constraints.equalities;
  constraints.redundant_equalities =
      redundant_columns(constraints.rows.topRows(equalities).transpose(), b.head(equalities));
  constraints.redundant_variables = redundant_columns(constraints.a, c);
}

}  // namespace dds
