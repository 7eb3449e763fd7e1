#include "ipm/certify.hpp"

namespace dds {

std::optional<Iterate> certify(const Model& model, const Iterate& iterate, Newton& newton) {
  const std::vector<Block>& blocks = model.constraints.blocks;
  Target target{0, Vector::Zero(model.rows()), 0};
  newton.add_dual_point(-1, target.r);
  Vector work(model.rows());
  for (Index k = 0; k < std::ssize(blocks); ++k) {
    const Block& block = blocks[k];
    auto r = block.of(target.r);
    if (block.scaled != nullptr) {
      r.setZero();
    } else if (newton.space(k) == Space::kPrimal) {
      r += block.of(iterate.point.s());
    } else {
      block.cone->gradient(block.of(work));
      r -= block.weight * block.of(work);
    }
  }
  Point step(model);
  newton.solve(target, 1e-2, step);

  Iterate moved = iterate;
  moved.point.all += step.all;
  for (const Block& block : blocks) {
    if (block.scaled != nullptr) {
      const auto s = block.of(moved.point.s()), z = block.of(moved.point.z());
      if (!block.scaled->products_exceed(s, z, 0)) return std::nullopt;
    } else {
      block.cone->hessian_product(block.of(step.s()), block.of(work));
      if (!(std::abs(block.of(step.s()).dot(block.of(work))) < 0.98)) return std::nullopt;
    }
  }
  if (!(moved.point.tau() > 0)) return std::nullopt;
  moved.measure(model);
  return moved;
}

}  // namespace dds
