// How tests steer the emulator: through files in the folder that ST3D_EMULATOR_CONTROL names.
//
// `<pid>.do` is read and removed when the process next starts the driver or enters its context. It
// replaces all earlier orders, and may say
//   seed N              for the order of blocks, warps and stream work
//   fuse                every multiplication and addition that ptxas may fuse is fused
//   fail CALL N         the Nth call from now of that function fails; `any` counts them all
//   skip CALL           that function does nothing, and succeeds
//   miscalculate        kernels see wrong square roots
//   mind_signals        calls in which a driver may start threads fail unless signals are blocked
//   change OLD N NEW    in modules loaded from now, the Nth instruction OLD, from 0, is NEW or `nothing`
//   patience N          a launch fails after so many instructions
//   stall               no work gets done while the host only asks whether it is
//   record, replay      work is done at once and its downloads kept; or those come back, and none is done
//   finish              first does all work that waits
//   forgive             forgets a sticky fault, as a new process would
//   count               writes `<pid>.counts`, and counts anew: a name and two numbers on each line
// `<pid>.live` holds the number of buffers, streams and events that exist.

#include <unistd.h>

#include <cstdlib>
#include <fstream>
#include <random>

#include "emulator.h"

Orders orders;
Counts counts;

namespace {
std::mt19937 generator(1);

std::string control_file(const char* suffix) {
    const char* folder = getenv("ST3D_EMULATOR_CONTROL");
    return folder ? std::string(folder) + "/" + std::to_string(getpid()) + suffix : "";
}

void publish_counts() {
    std::ofstream file(control_file(".counts"));
    file << "bytes " << counts.uploaded << ' ' << counts.downloaded << "\nenqueued " << counts.enqueued << " 0\n";
    for (auto& [name, executed] : counts.kernels) file << name << ' ' << executed.by_warps << ' ' << executed.by_lanes << '\n';
    counts = {};
}
}  // namespace

void read_orders() {
    std::ifstream file(control_file(".do"));
    if (!file) return;
    orders = {};
    for (std::string word; file >> word;) {
        uint32_t seed;
        if (word == "seed" && file >> seed) generator.seed(seed);
        if (word == "fuse") orders.fuses = true;
        if (word == "fail") file >> orders.failing_call >> orders.calls_until_failure;
        if (word == "skip") file >> orders.skipped_call;
        if (word == "miscalculate") orders.miscalculates = true;
        if (word == "mind_signals") orders.minds_signals = true;
        if (word == "change") file >> orders.changed_opcode >> orders.changed_number >> orders.new_opcode;
        if (word == "patience") file >> orders.patience;
        if (word == "stall") orders.pace = Pace::STALLED;
        if (word == "record") orders.pace = Pace::RECORDING;
        if (word == "replay") orders.pace = Pace::REPLAYING;
        if (word == "record" || word == "replay") rewind_tape(word == "record");
        if (word == "finish") synchronize();
        if (word == "forgive") sticky_fault() = SUCCESS;
        if (word == "count") publish_counts();
    }
    unlink(control_file(".do").c_str());
}

bool told_to_fail(const char* call) {
    return orders.calls_until_failure > 0 && (orders.failing_call == "any" || orders.failing_call == call) &&
           --orders.calls_until_failure == 0;
}

void publish_live_objects(size_t count) { std::ofstream(control_file(".live")) << count; }

uint32_t random_below(uint32_t limit) { return generator() % limit; }
