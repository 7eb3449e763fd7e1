#include "slp/kernel_table.hpp"

constinit const dds::Kernels dds::kBaselineKernels = kKernelsOfWidth<2>;
