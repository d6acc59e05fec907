// The one translation unit, in the order of the pipeline. NVRTC turns it into st3d.ptx.

#include "decode.cu"
#include "verdicts.cu"
#include "voxel_bounds.cu"
#include "compact.cu"
#include "facet_bounds.cu"
#include "corners.cu"
#include "points.cu"
