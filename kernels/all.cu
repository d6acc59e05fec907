// The one translation unit. NVRTC turns it into st3d.ptx, and the emulator compiles it for the host.

#include "voxel_bounds.cu"
#include "voxel_prune.cu"
#include "scan.cu"
#include "facet_bounds.cu"
#include "nearest.cu"
