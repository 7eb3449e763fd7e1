#include "cones/scaled_cone.hpp"

namespace dds {

bool ScaledCone::load(VectorIn s) {
  Vector z(dim());
  return dual_shadow(s, z) && load_pair(s, z);
}

void ScaledCone::gradient(VectorOut out) {
  newton_target(-1, Vector(), Vector(), Space::kDual, out);
}

// Where W = H, Mehrotra's term is η(v, Hv) = −½Φ‴[v, v].
void ScaledCone::third_order(VectorIn v, VectorOut out) {
  Vector image(dim());
  hessian_product(v, image);
  newton_target(0, v, 2 * image, Space::kDual, out);
}

void add_lower_triangle(int size, SparseInversePattern& out) {
  for (int j = 0; j < size; ++j) {
    for (int i = j; i < size; ++i) out.entries.push_back({i, j});
  }
}

}  // namespace dds
