// How tests steer the emulator: through files in the folder that ST3D_EMULATOR_CONTROL names.
//
// `<pid>.do` is read and removed when the process next starts to use the device. It may say
//   seed N            for the order of threads, blocks and stream work
//   fail CALL N       the Nth call from now of that function fails; `any` counts them all
//   miscalculate      kernels see wrong square roots
// `<pid>.live` holds the number of buffers, streams and events that exist.

#include <unistd.h>

#include <cstdlib>
#include <fstream>
#include <random>

#include "emulator.h"

namespace {
std::mt19937 generator(1);
std::string failing_call;
long calls_until_failure = 0;
bool miscalculates = false;

std::string control_file(const char* suffix) {
    const char* folder = getenv("ST3D_EMULATOR_CONTROL");
    return folder ? std::string(folder) + "/" + std::to_string(getpid()) + suffix : "";
}
}  // namespace

void read_instructions() {
    std::ifstream file(control_file(".do"));
    if (!file) return;
    calls_until_failure = 0;
    miscalculates = false;
    for (std::string word; file >> word;) {
        uint32_t seed;
        if (word == "seed" && file >> seed) generator.seed(seed);
        if (word == "fail") file >> failing_call >> calls_until_failure;
        if (word == "miscalculate") miscalculates = true;
    }
    unlink(control_file(".do").c_str());
}

bool told_to_fail(const char* call) {
    return calls_until_failure > 0 && (failing_call == "any" || failing_call == call) && --calls_until_failure == 0;
}

bool told_to_miscalculate() { return miscalculates; }

void publish_live_objects(size_t count) { std::ofstream(control_file(".live")) << count; }

uint32_t random_below(uint32_t limit) { return generator() % limit; }
