#include "ipm/iterate.hpp"

#include <stdexcept>

namespace dds {

void Iterate::start_at(Model& model, VectorIn start) {
  point.tau() = point.kappa() = 1;
  if (start.size() > 0) {
    point.x() = start;
    point.s() = model.constraints.rows * start + model.b;
    point.s().head(model.constraints.equalities).setZero();
  }
  for (Block& block : model.constraints.blocks) {
    auto s = block.of(point.s()), z = block.of(point.z());
    Vector centre(start.size() > 0 ? block.size : 0);
    // The user's slack serves if it lies well inside; one at the boundary would start the path far
    // off.
    if (start.size() > 0) block.cone->central_point(centre);
    if (start.size() == 0 || !block.cone->load(s - 1e-3 * centre)) block.cone->central_point(s);
    if (!block.cone->load(s)) {
      throw std::invalid_argument("a cone's own centre is not inside it. " +
                                  block.cone->inaccuracy());
    }
    block.cone->gradient(z);
    z = -z;
  }
  measure(model);
}

void Iterate::measure(const Model& model) {
  mu = point.complementarity() / (model.degree + 1);
  primal_residual = point.s() - point.tau() * model.b;
  primal_residual.noalias() -= model.constraints.rows * point.x();
  dual_residual = -point.tau() * model.c;
  dual_residual.noalias() += model.constraints.a.transpose() * point.z();
  gap_residual = point.kappa() + model.c.dot(point.x()) + model.b.dot(point.z());
}

bool load_block(Block& block, const Point& point) {
  const auto s = block.of(point.s()), z = block.of(point.z());
  if (block.scaled != nullptr) return block.scaled->load_pair(s, z);
  block.weight = s.dot(z) / block.cone->degree();
  return block.weight > 0 && block.cone->load(s);
}

bool load_cones(Model& model, const Point& point) {
  for (Block& block : model.constraints.blocks) {
    if (!load_block(block, point)) return false;
  }
  return point.tau() > 0 && point.kappa() > 0;
}

}  // namespace dds
