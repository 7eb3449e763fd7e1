// The least eigenvalue of a large Hermitian operator, from a few products.
#pragma once

#include <functional>

#include "linalg/types.hpp"

namespace dds {

// Lanczos's estimate, which is from above, lowered by half its error bound. It stops at an error of
// a hundredth, or once the value is clearly above `enough`. It proves nothing: callers check.
// `product(v, out)` takes and fills single columns.
template <class Scalar>
double least_eigenvalue(Index size,
                        const std::function<void(MatrixInOf<Scalar>, MatrixOutOf<Scalar>)>& product,
                        double enough);

}  // namespace dds
