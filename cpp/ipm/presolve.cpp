#include "ipm/presolve.hpp"

#include <numbers>
#include <stdexcept>
#include <utility>

#include "linalg/threads.hpp"

namespace dds {
namespace {

class RowSorter {
 public:
  RowSorter(const Problem& problem, double tolerance, Presolved& out)
      : problem_(problem), out_(out), is_empty_(problem.b.size(), true) {
    for (Index j = 0; j < problem.a.cols(); ++j) {
      for (SparseMatrix::InnerIterator it(problem.a, j); it; ++it) {
        if (it.value() != 0) is_empty_[it.index()] = false;
      }
    }
    double largest = 0;
    for (const double entry : problem.b) {
      if (std::isfinite(entry)) largest = std::max(largest, std::abs(entry));
    }
    rounding_ = std::min(tolerance, 1e-14 * largest);
  }

  void sort() {
    std::vector<Block> others;
    std::vector<bool> is_rotated;
    std::vector<Index> equalities, inequalities;
    Index row = 0;
    for (const ConeSpec& spec : problem_.cones) {
      if (spec.kind == "zero" || spec.kind == "nonnegative") {
        const bool is_equality = spec.kind == "zero";
        for (const Index end = checked_end(row, spec.sizes.at(0)); row < end; ++row) {
          if (is_needed(row, is_equality)) (is_equality ? equalities : inequalities).push_back(row);
        }
        continue;
      }
      is_rotated.push_back(spec.kind == "rotated_second_order");
      others.push_back(
          make_block(is_rotated.back() ? ConeSpec{"second_order", spec.sizes} : spec, row));
      row = checked_end(row, others.back().size);
    }
    if (row != problem_.b.size()) throw std::invalid_argument("the cones have fewer rows than b");

    for (const Index old_row : equalities) keep(old_row);
    out_.constraints.equalities = next_;
    if (!inequalities.empty()) {
      out_.constraints.blocks.push_back(
          make_block({"nonnegative", {std::ssize(inequalities)}}, next_));
    }
    for (const Index old_row : inequalities) keep(old_row);
    for (size_t k = 0; k < others.size(); ++k) append(std::move(others[k]), is_rotated[k]);
    out_.row_map.resize(next_, row);
    out_.row_map.setFromTriplets(entries_.begin(), entries_.end());
  }

 private:
  static Block make_block(const ConeSpec& spec, Index start) {
    Block block{start, 0, make_cone(spec)};
    block.size = block.cone->dim();
    block.scaled = dynamic_cast<ScaledCone*>(block.cone.get());
    return block;
  }

  Index checked_end(Index row, Index size) const {
    if (size < 0 || row + size > problem_.b.size()) {
      throw std::invalid_argument("the cones have more rows than b");
    }
    return row + size;
  }

  bool is_needed(Index row, bool is_equality) {
    const double b = problem_.b[row];
    if (!is_empty_[row] && std::isfinite(b)) return true;
    if (b < -rounding_ || (is_equality && b > rounding_)) {
      out_.certificate = (std::isfinite(b) ? -1 / b : 1) * Vector::Unit(problem_.b.size(), row);
    }
    return false;
  }

  void keep(Index old_row) { entries_.emplace_back(next_++, old_row, 1); }

  // 2st = ((s + t)/√2)² − ((s − t)/√2)²
  void append(Block block, bool is_rotated) {
    const Index first = std::exchange(block.start, next_);
    if (is_rotated) {
      for (const double sign : {1.0, -1.0}) {
        entries_.emplace_back(next_, first, std::numbers::sqrt2 / 2);
        entries_.emplace_back(next_++, first + 1, sign * std::numbers::sqrt2 / 2);
      }
    }
    for (Index i = is_rotated ? 2 : 0; i < block.size; ++i) keep(first + i);
    out_.constraints.blocks.push_back(std::move(block));
  }

  const Problem& problem_;
  Presolved& out_;
  std::vector<bool> is_empty_;
  double rounding_ = 0;  // How far a constant row may be off through rounding in the user's data.
  std::vector<Triplet> entries_;
  Index next_ = 0;
};

// A sum of squares arrives as (1 + t, 1 − t, u), and loses its digits when t is huge. Where s₀ ± s₁
// is such a constant, far below the constant part of u, a hyperbolic rotation of (s₀, s₁) keeps the
// cone and moves it halfway there: only halfway, as u may yet be small at the optimum.
void balance_squares(const Problem& problem, Presolved& out) {
  const Vector probe = Vector::LinSpaced(problem.a.cols(), 1, std::numbers::pi);
  const Vector b = out.row_map * problem.b, slope = out.row_map * Vector(problem.a * probe);
  Vector diagonal = Vector::Ones(b.size());
  std::vector<Triplet> entries;
  for (const Block& block : out.constraints.blocks) {
    const Index i = block.start;
    if (block.scaled == nullptr || !block.scaled->is_second_order() || block.size < 3 ||
        slope[i] == 0 || std::abs(slope[i]) != std::abs(slope[i + 1])) {
      continue;
    }
    const double sign = slope[i] == slope[i + 1] ? -1 : 1, constant = b[i] + sign * b[i + 1];
    const double ratio = block.of(b).tail(block.size - 2).norm() / constant;
    if (!(constant > 0 && ratio > 1e3)) continue;
    const double factor = std::ldexp(1.0, std::min(std::ilogb(ratio) / 2, 12));
    diagonal.segment<2>(i).setConstant((factor + 1 / factor) / 2);
    entries.emplace_back(i, i + 1, sign * (factor - 1 / factor) / 2);
    entries.emplace_back(i + 1, i, sign * (factor - 1 / factor) / 2);
  }
  if (entries.empty()) return;
  for (Index i = 0; i < b.size(); ++i) entries.emplace_back(i, i, diagonal[i]);
  SparseMatrix rotation(b.size(), b.size());
  rotation.setFromTriplets(entries.begin(), entries.end());
  out.row_map = rotation * out.row_map;
}

}  // namespace

Presolved presolve(const Problem& problem, double tolerance) {
  Presolved out;
  RowSorter(problem, tolerance, out).sort();
  balance_squares(problem, out);
  out.b = out.row_map * problem.b;
  poll_interrupt();
  SparseMatrix a = out.row_map * problem.a;
  poll_interrupt();
  a.prune([](Index, Index, double value) { return value != 0; });

  std::vector<Triplet> used;
  for (Index j = 0; j < a.cols(); ++j) {
    if (a.col(j).nonZeros() > 0) {
      used.emplace_back(j, std::ssize(used), 1);
    } else if (problem.c[j] != 0 && !out.ray) {
      out.ray = -1 / problem.c[j] * Vector::Unit(a.cols(), j);
    }
  }
  out.column_map.resize(a.cols(), std::ssize(used));
  out.column_map.setFromTriplets(used.begin(), used.end());
  out.c = out.column_map.transpose() * problem.c;
  if (std::ssize(used) < a.cols()) a = a * out.column_map;
  out.constraints.a.swap(a);
  return out;
}

}  // namespace dds
