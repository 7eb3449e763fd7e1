// Newton's equations for fixed τ, at the cones' loaded points:
//
//     Aᵀdz = d,      ds − A dx = q,      dz + W ds = r  or  ds + W⁻¹dz = r  on each block,
//
// with ds = 0 on equalities. The last equation holds to rounding, because it is the one by which
// dz or ds is recovered. Every error of the factors thus lands in the two linear equations, where
// it can be measured without the cones and cannot spoil a step's length.
#pragma once

#include "kkt/reduced_matrix.hpp"

namespace dds {

class KktSystem {
 public:
  explicit KktSystem(const Constraints& constraints);

  // Which form of the last equation a block's r is for.
  Space space(Index block) const {
    return uses_inverse(stage_->plan.routes[block]) ? Space::kPrimal : Space::kDual;
  }

  // Whether the factors come from an inexact low-rank form.
  bool is_preconditioner() const { return stage_->has_low_rank; }

  bool factorise() { return stage_->matrix.factorise(); }

  // The cost of a factorisation, counted in solves.
  double relative_cost() const { return stage_->matrix.relative_cost(); }

  // An empty r means zero.
  void solve(VectorIn d, VectorIn q, VectorIn r, VectorOut dx, VectorOut ds, VectorOut dz);

  // v ← A(AᵀWA)⁻¹Aᵀv on the rows of the blocks whose space is the dual one, with the W that was
  // last factorised and dx confined by the equalities.
  void apply_range_inverse(VectorOut v);

  // After poor solutions, the next of: no low-rank forms, no pivots, another factorisation, and one
  // from roots. The spaces of the blocks may change. False if nothing is left to try.
  bool try_another_way(double error);

 private:
  // All that depends on the plan.
  struct Stage {
    Stage(const Constraints& constraints, Plan chosen);

    Plan plan;
    ReducedMatrix matrix;
    std::vector<const Block*> condensed, inverted, with_pivots;
    SparseMatrix
        coupling;  // Column k: A's column of pivot k over its value, less the pivot itself.
    bool has_low_rank = false;
  };

  bool replan(Care care);
  void add_condensed_transpose(VectorIn v);
  void multiply_condensed(VectorOut out) const;

  const Constraints& constraints_;
  std::unique_ptr<Stage> stage_;
  bool has_tried_roots_ = false;
  Vector reduced_, rows_, product_;
};

}  // namespace dds
