// PTX as the emulator executes it: an instruction at a time, for the active lanes of a warp.
#pragma once

#include <bit>
#include <type_traits>
#include <vector>

#include "emulator.h"

constexpr uint32_t WARP = 32, WHOLE_WARP = 0xFFFFFFFF;

// A predicate is a mask of lanes, in `low[0]`.
struct alignas(32) Register {
    // The padding spreads the low halves over all of the processor's cache.
    uint32_t low[WARP], high[WARP], padding[8];

    template <class T> T get(uint32_t lane) const {
        if constexpr (sizeof(T) == 8) return std::bit_cast<T>(uint64_t(high[lane]) << 32 | low[lane]);
        else if constexpr (sizeof(T) == 4) return std::bit_cast<T>(low[lane]);
        else return T(low[lane]);
    }

    void fill(uint64_t bits) {
        for (uint32_t lane = 0; lane < WARP; lane++) low[lane] = uint32_t(bits), high[lane] = bits >> 32;
    }
};

// Who has touched a word of shared memory since a barrier. Barriers are counted from 1.
struct Touches {
    uint32_t written_after = 0, read_after = 0;
    uint16_t writer = 0, reader = 0;
};

// All that one pointer may reach: a launch's array, or a shared variable.
struct Window {
    char* bytes = nullptr;
    uint64_t size = 0;
    Touches* touches = nullptr;
};

// A global address has its window's number in its upper half, and a shared one from this bit up.
constexpr uint32_t SHARED_WINDOW_BIT = 20;

// What an instruction works on.
struct Machine {
    Register* registers;
    uint32_t active, first_thread, barriers;
    // `active` again, as all ones or all zeros for each lane.
    alignas(32) uint32_t lanes[WARP];
    std::vector<Window> global, shared;
    std::vector<char> parameters;
};

// Thrown to abandon a grid.
struct Fault {
    Status status;
    const char* cause;
};

struct Instruction;
using Action = void (*)(const Instruction&, Machine&);

enum class Flow : uint8_t { ONWARDS, WITH_WHOLE_WARP, BARRIER, BRANCH, RETURN };

struct Instruction {
    Action action = nullptr;
    Flow flow = Flow::ONWARDS;
    bool is_guard_negated = false;
    // Registers by number, from 1, in the order of the text. Constants have registers too.
    uint32_t guard = 0, operands[7] = {}, operand_count = 0;
    // Added to an address, or where a branch leads.
    int32_t offset = 0;
    uint32_t line = 0;
};

struct Parameter {
    uint32_t offset, size;
};

enum Special : uint32_t { THREAD = 1, BLOCK, BLOCK_COUNT, FIRST_ORDINARY };

struct Kernel {
    std::string name;
    // As written, and with every multiplication fused that ptxas may fuse.
    std::vector<Instruction> code, fused_code;
    std::vector<Parameter> parameters;
    std::vector<uint32_t> shared_sizes;
    std::vector<std::pair<uint32_t, uint64_t>> constants;
    uint32_t register_count = FIRST_ORDINARY, most_threads = 1024;
};

using Module = std::map<std::string, Kernel>;
using Actions = std::map<std::string, Action>;

// parse.cpp. Null for text with an instruction that the emulator lacks.
Module* parse(const std::string& ptx);

// arithmetic.cpp and access.cpp

void add_arithmetic(Actions& actions);
void add_accesses(Actions& actions);

// blocks.cpp. It copies the arguments. The work checks the device addresses among them when it runs.
Work launch(const Kernel& kernel, uint32_t blocks, uint32_t threads, void** arguments);
