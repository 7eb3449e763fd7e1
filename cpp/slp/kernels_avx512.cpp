#ifdef DDSCVX_X86
#include "slp/kernel_table.hpp"

constinit const dds::Kernels dds::kAvx512Kernels = kKernelsOfWidth<8>;
#endif
