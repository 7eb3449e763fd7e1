// The presolved problem after equilibration, which is all that the iteration sees.
//
// With positive diagonal R and C, its data is RAC, Rb/β and Cc/γ. R is constant on each cone but
// the orthant, so every cone stays what it is. The factors are powers of two, which makes the way
// back exact: x = βCx̂, s = βR⁻¹ŝ and z = γRẑ.
#pragma once

#include "kkt/constraints.hpp"

namespace dds {

struct Model {
  Model(Constraints unscaled, VectorIn unscaled_b, VectorIn unscaled_c);

  Index variables() const { return c.size(); }
  Index rows() const { return b.size(); }

  // Whether a block's rows are constraints of their own.
  static bool is_separable(const Block& block);

  Constraints constraints;
  Vector b, c;
  Vector row_scales, column_scales;  // R and C
  double b_scale = 1, c_scale = 1;   // β and γ

  // The geometric mean of the entries that matter: the size of a typical one, whatever the
  // outliers, and proportional to the user's units.
  double typical_b = 1, typical_c = 1;

  double degree = 0;  // ϑ
};

}  // namespace dds
