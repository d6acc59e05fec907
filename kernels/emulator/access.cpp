// The instructions that touch memory. Each access must be aligned, and within the array that its
// pointer came from. Two threads that share a word of shared memory need a barrier between them.

#include <cstring>

#include "ptx.h"

namespace {
enum class Space { GLOBAL, SHARED, PARAMETERS };

constexpr uint16_t SEVERAL_THREADS = 0xFFFF;

void note(Touches& touches, uint16_t thread, uint32_t barriers, bool writes) {
    bool was_read = touches.read_after == barriers;
    if ((touches.written_after == barriers && touches.writer != thread) || (writes && was_read && touches.reader != thread)) {
        throw Fault{LAUNCH_FAILED, "two threads share memory with no barrier between them"};
    }
    if (writes) {
        touches.written_after = barriers, touches.writer = thread;
    } else {
        touches.reader = was_read && touches.reader != thread ? SEVERAL_THREADS : thread;
        touches.read_after = barriers;
    }
}

template <Space SPACE, uint32_t SIZE>
[[gnu::always_inline]] inline char* locate(Machine& machine, const Register& base, int32_t shift, uint32_t lane, bool writes) {
    if constexpr (SPACE == Space::PARAMETERS) return &machine.parameters.at(base.low[lane] + shift);
    constexpr uint32_t BIT = SPACE == Space::SHARED ? SHARED_WINDOW_BIT : 40;
    uint64_t address = SPACE == Space::SHARED ? uint32_t(base.low[lane] + shift) : base.get<uint64_t>(lane) + shift;
    uint64_t number = (address >> BIT) - 1, offset = address % (uint64_t(1) << BIT);
    const std::vector<Window>& windows = SPACE == Space::SHARED ? machine.shared : machine.global;
    if (number >= windows.size() || offset + SIZE > windows[number].size) throw Fault{ILLEGAL_ADDRESS, "an index is out of range"};
    char* bytes = windows[number].bytes + offset;
    if (reinterpret_cast<uintptr_t>(bytes) % SIZE != 0) throw Fault{MISALIGNED_ADDRESS, "an address is not aligned"};
    if constexpr (SPACE == Space::SHARED) {
        for (uint32_t at = 0; at < SIZE; at += 4) {
            note(windows[number].touches[(offset + at) / 4], machine.first_thread + lane, machine.barriers, writes);
        }
    }
    return bytes;
}

template <Space SPACE, class T> constexpr T DISGUISE = SPACE == Space::GLOBAL ? T(uint64_t(POISON) << 32 | POISON) : 0;

template <Space SPACE, class T> T read(const char* bytes) {
    T value;
    memcpy(&value, bytes, sizeof value);
    return value ^ DISGUISE<SPACE, T>;
}

template <Space SPACE, class T> void write(char* bytes, T value) {
    value ^= DISGUISE<SPACE, T>;
    memcpy(bytes, &value, sizeof value);
}

template <Space SPACE, class T, uint32_t COUNT> void load(const Instruction& instruction, Machine& machine) {
    const Register& base = machine.registers[instruction.operands[COUNT]];
    for (uint32_t rest = machine.active; rest; rest &= rest - 1) {
        uint32_t lane = std::countr_zero(rest);
        const char* bytes = locate<SPACE, COUNT * sizeof(T)>(machine, base, instruction.offset, lane, false);
        for (uint32_t part = 0; part < COUNT; part++) {
            // A register may be wider than what is loaded.
            uint64_t value = read<SPACE, T>(bytes + part * sizeof(T));
            Register& to = machine.registers[instruction.operands[part]];
            to.low[lane] = uint32_t(value), to.high[lane] = value >> 32;
        }
    }
}

template <Space SPACE, class T, uint32_t COUNT> void store(const Instruction& instruction, Machine& machine) {
    const Register& base = machine.registers[instruction.operands[0]];
    for (uint32_t rest = machine.active; rest; rest &= rest - 1) {
        uint32_t lane = std::countr_zero(rest);
        char* bytes = locate<SPACE, COUNT * sizeof(T)>(machine, base, instruction.offset, lane, true);
        for (uint32_t part = 0; part < COUNT; part++) {
            write<SPACE, T>(bytes + part * sizeof(T), machine.registers[instruction.operands[1 + part]].get<T>(lane));
        }
    }
}

// Lanes take their turns in no fixed order.
template <class F> Action atomic(F) {
    return [](const Instruction& instruction, Machine& machine) {
        auto operand = [&](uint32_t at) -> Register& { return machine.registers[instruction.operands[at]]; };
        for (uint32_t turn = 0, flip = random_below(WARP); turn < WARP; turn++) {
            uint32_t lane = turn ^ flip;
            if (!machine.lanes[lane]) continue;
            char* bytes = locate<Space::GLOBAL, 4>(machine, operand(1), instruction.offset, lane, true);
            uint32_t before = read<Space::GLOBAL, uint32_t>(bytes);
            write<Space::GLOBAL, uint32_t>(bytes, F{}(before, operand(2).low[lane]));
            operand(0).low[lane] = before;
        }
    };
}

template <Space SPACE, class T> void add_type(Actions& all, const std::string& space, const std::string& type) {
    all["ld" + space + type] = load<SPACE, T, 1>;
    all["ld" + space + ".v2" + type] = load<SPACE, T, 2>;
    all["ld" + space + ".v4" + type] = load<SPACE, T, 4>;
    all["st" + space + type] = store<SPACE, T, 1>;
    all["st" + space + ".v2" + type] = store<SPACE, T, 2>;
    all["st" + space + ".v4" + type] = store<SPACE, T, 4>;
}

template <Space SPACE> void add_space(Actions& all, const std::string& space) {
    add_type<SPACE, uint8_t>(all, space, ".u8");
    add_type<SPACE, uint16_t>(all, space, ".u16");
    for (const char* type : {".u32", ".f32"}) add_type<SPACE, uint32_t>(all, space, type);
    for (const char* type : {".u64", ".f64"}) add_type<SPACE, uint64_t>(all, space, type);
}
}  // namespace

void add_accesses(Actions& all) {
    add_space<Space::GLOBAL>(all, ".global");
    add_space<Space::SHARED>(all, ".shared");
    add_space<Space::PARAMETERS>(all, ".param");
    all["atom.global.add.u32"] = atomic([](uint32_t a, uint32_t b) { return a + b; });
    all["atom.global.min.u32"] = atomic([](uint32_t a, uint32_t b) { return a < b ? a : b; });
}
