// The instructions that touch only registers. Each works out all lanes, and keeps the active ones'.

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "ptx.h"

namespace {
template <class T> void keep(Machine& machine, uint32_t target, const T (&values)[WARP]) {
    Register& to = machine.registers[target];
    if constexpr (std::is_same_v<T, bool>) {
        uint32_t mask = 0;
        for (uint32_t lane = 0; lane < WARP; lane++) mask |= uint32_t(values[lane]) << lane;
        to.low[0] = (mask & machine.active) | (to.low[0] & ~machine.active);
    } else {
#pragma GCC ivdep
        for (uint32_t lane = 0; lane < WARP; lane++) {
            uint32_t active = machine.lanes[lane], low;
            if constexpr (sizeof(T) == 8) {
                uint64_t bits = std::bit_cast<uint64_t>(values[lane]);
                to.high[lane] = (uint32_t(bits >> 32) & active) | (to.high[lane] & ~active);
                low = bits;
            } else if constexpr (sizeof(T) == 4) {
                low = std::bit_cast<uint32_t>(values[lane]);
            } else {
                low = values[lane];
            }
            to.low[lane] = (low & active) | (to.low[lane] & ~active);
        }
    }
}

template <class T> T operand(const Register& from, uint32_t lane) {
    if constexpr (std::is_same_v<T, bool>) return from.low[0] >> lane & 1;
    else return from.get<T>(lane);
}

template <class F, class Result, class... Operands, size_t... At>
void each_lane(const Instruction& instruction, Machine& machine, std::index_sequence<At...>) {
    const Register* from[] = {&machine.registers[instruction.operands[1 + At]]...};
    Result values[WARP];
    for (uint32_t lane = 0; lane < WARP; lane++) values[lane] = F{}(operand<Operands>(*from[At], lane)...);
    keep(machine, instruction.operands[0], values);
}

template <class F, class Result, class... Operands> Action action_of(Result (F::*)(Operands...) const) {
    return [](const Instruction& instruction, Machine& machine) {
        each_lane<F, Result, Operands...>(instruction, machine, std::index_sequence_for<Operands...>{});
    };
}

// The function's types are those of the instruction's operands.
template <class F> Action lanewise(F) { return action_of(&F::operator()); }

template <class F> Action on_masks(F) {
    return [](const Instruction& instruction, Machine& machine) {
        auto mask = [&](uint32_t at) -> uint32_t& { return machine.registers[instruction.operands[at]].low[0]; };
        mask(0) = (F{}(mask(1), mask(2)) & machine.active) | (mask(0) & ~machine.active);
    };
}

template <class T> void add_comparisons(Actions& all, const std::string& type) {
    all["setp.eq" + type] = lanewise([](T a, T b) { return a == b; });
    all["setp.ne" + type] = lanewise([](T a, T b) { return a < b || a > b; });
    all["setp.lt" + type] = lanewise([](T a, T b) { return a < b; });
    all["setp.le" + type] = lanewise([](T a, T b) { return a <= b; });
    all["setp.gt" + type] = lanewise([](T a, T b) { return a > b; });
    all["setp.ge" + type] = lanewise([](T a, T b) { return a >= b; });
}

template <class T> void add_floats(Actions& all, const std::string& type) {
    add_comparisons<T>(all, type);
    all["setp.neu" + type] = lanewise([](T a, T b) { return a != b; });
    all["setp.ltu" + type] = lanewise([](T a, T b) { return !(a >= b); });
    all["setp.leu" + type] = lanewise([](T a, T b) { return !(a > b); });
    all["setp.gtu" + type] = lanewise([](T a, T b) { return !(a <= b); });
    all["setp.geu" + type] = lanewise([](T a, T b) { return !(a < b); });
    all["add" + type] = all["add.rn" + type] = lanewise([](T a, T b) { return a + b; });
    all["sub" + type] = all["sub.rn" + type] = lanewise([](T a, T b) { return a - b; });
    all["mul" + type] = all["mul.rn" + type] = lanewise([](T a, T b) { return a * b; });
    all["div.rn" + type] = lanewise([](T a, T b) { return a / b; });
    all["rcp.rn" + type] = lanewise([](T a) { return 1 / a; });
    all["sqrt.rn" + type] = lanewise([](T a) { return std::sqrt(a) * T(orders.miscalculates ? 0.8 : 1); });
    all["fma.rn" + type] = lanewise([](T a, T b, T c) { return std::fma(a, b, c); });
    // What fusing makes of a subtraction.
    all["product_less" + type] = lanewise([](T a, T b, T c) { return std::fma(a, b, -c); });
    all["less_product" + type] = lanewise([](T a, T b, T c) { return std::fma(-a, b, c); });
    all["neg" + type] = lanewise([](T a) { return -a; });
    all["abs" + type] = lanewise([](T a) { return std::abs(a); });
    // These pass over a NaN.
    all["min" + type] = lanewise([](T a, T b) { return (a < b) | (b != b) ? a : b; });
    all["max" + type] = lanewise([](T a, T b) { return (a > b) | (b != b) ? a : b; });
    all["cvt.sat" + type + type] = lanewise([](T a) { return a > 1 ? T(1) : a > 0 ? a : T(0); });
}

template <class U> void add_integers(Actions& all, const std::string& bits) {
    using S = std::make_signed_t<U>;
    constexpr uint32_t WIDTH = 8 * sizeof(U);
    auto for_all_types = [&](const char* name, Action action) {
        for (const char* kind : {".b", ".u", ".s"}) all[name + (kind + bits)] = action;
    };
    for_all_types("mov", all["mov.f" + bits] = lanewise([](U a) { return a; }));
    for_all_types("selp", all["selp.f" + bits] = lanewise([](U a, U b, bool first) { return first ? a : b; }));
    for_all_types("add", lanewise([](U a, U b) { return U(a + b); }));
    for_all_types("sub", lanewise([](U a, U b) { return U(a - b); }));
    for_all_types("neg", lanewise([](U a) { return U(-a); }));
    for_all_types("mul.lo", lanewise([](U a, U b) { return U(1u * a * b); }));
    for_all_types("mad.lo", lanewise([](U a, U b, U c) { return U(1u * a * b + c); }));
    for_all_types("and", lanewise([](U a, U b) { return U(a & b); }));
    for_all_types("or", lanewise([](U a, U b) { return U(a | b); }));
    for_all_types("xor", lanewise([](U a, U b) { return U(a ^ b); }));
    for_all_types("not", lanewise([](U a) { return U(~a); }));
    all["shl.b" + bits] = lanewise([](U a, uint32_t by) { return U(by < WIDTH ? a << by : 0); });
    all["shr.u" + bits] = lanewise([](U a, uint32_t by) { return U(by < WIDTH ? a >> by : 0); });
    all["shr.s" + bits] = lanewise([](S a, uint32_t by) { return S(a >> std::min(by, WIDTH - 1)); });
    all["div.u" + bits] = lanewise([](U a, U b) { return U(b ? a / b : ~U(0)); });
    all["rem.u" + bits] = lanewise([](U a, U b) { return U(b ? a % b : ~U(0)); });
    all["min.u" + bits] = lanewise([](U a, U b) { return a < b ? a : b; });
    all["max.u" + bits] = lanewise([](U a, U b) { return a > b ? a : b; });
    all["min.s" + bits] = lanewise([](S a, S b) { return a < b ? a : b; });
    all["max.s" + bits] = lanewise([](S a, S b) { return a > b ? a : b; });
    add_comparisons<U>(all, ".u" + bits);
    add_comparisons<S>(all, ".s" + bits);
    for (std::string test : {"setp.eq", "setp.ne"}) all[test + ".b" + bits] = all[test + ".u" + bits];
}

template <class To, class From> Action conversion() {
    return lanewise([](From a) { return To(a); });
}

// `source` gives the lane that a lane reads, which may be outside the warp.
template <class F> Action shuffle(F) {
    return [](const Instruction& instruction, Machine& machine) {
        // The second operand, which tells whether the source was in range, may be left out.
        const uint32_t* last = instruction.operands + instruction.operand_count - 4;
        const Register &value = machine.registers[last[0]], &argument = machine.registers[last[1]];
        if (machine.registers[last[2]].low[0] >> 8 || machine.registers[last[3]].low[0] != WHOLE_WARP) {
            throw Fault{LAUNCH_FAILED, "a shuffle in part of a warp"};
        }
        uint32_t values[WARP];
        bool in_range[WARP];
        for (uint32_t lane = 0; lane < WARP; lane++) {
            uint32_t source = F{}(lane, argument.low[lane] % WARP);
            in_range[lane] = source < WARP;
            values[lane] = value.low[in_range[lane] ? source : lane];
        }
        keep(machine, instruction.operands[0], values);
        if (instruction.operand_count == 6) keep(machine, instruction.operands[1], in_range);
    };
}
}  // namespace

void add_arithmetic(Actions& all) {
    add_floats<float>(all, ".f32");
    add_floats<double>(all, ".f64");
    add_integers<uint16_t>(all, "16");
    add_integers<uint32_t>(all, "32");
    add_integers<uint64_t>(all, "64");

    all["mul.wide.u16"] = lanewise([](uint16_t a, uint16_t b) { return uint32_t(a) * b; });
    all["mul.wide.u32"] = lanewise([](uint32_t a, uint32_t b) { return uint64_t(a) * b; });
    all["mul.wide.s32"] = lanewise([](int32_t a, int32_t b) { return int64_t(a) * b; });
    all["mul.hi.u64"] = lanewise([](uint64_t a, uint64_t b) { return uint64_t(__uint128_t(a) * b >> 64); });
    all["prmt.b32"] = lanewise([](uint32_t low, uint32_t high, uint32_t choices) {
        uint32_t bytes = 0;
        for (uint32_t at = 0; at < 4; at++, choices >>= 4) {
            int8_t byte = (uint64_t(high) << 32 | low) >> choices % 8 * 8;
            bytes |= uint32_t(uint8_t(choices & 8 ? byte >> 7 : byte)) << 8 * at;
        }
        return bytes;
    });
    all["popc.b32"] = lanewise([](uint32_t a) { return std::popcount(a); });
    all["clz.b32"] = lanewise([](uint32_t a) { return std::countl_zero(a); });
    all["bfind.shiftamt.u32"] = lanewise([](uint32_t a) { return a ? std::countl_zero(a) : -1; });
    all["brev.b32"] = lanewise([](uint32_t a) {
        a = (a & 0x55555555) << 1 | (a >> 1 & 0x55555555);
        a = (a & 0x33333333) << 2 | (a >> 2 & 0x33333333);
        return __builtin_bswap32((a & 0x0F0F0F0F) << 4 | (a >> 4 & 0x0F0F0F0F));
    });
    all["shf.r.wrap.b32"] = lanewise([](uint32_t low, uint32_t high, uint32_t by) { return uint32_t((uint64_t(high) << 32 | low) >> by % 32); });
    all["bfe.u32"] = lanewise([](uint32_t a, uint32_t at, uint32_t width) { return uint32_t(a >> at % 32 & ((1ull << width % 64) - 1)); });
    all["bfi.b32"] = lanewise([](uint32_t field, uint32_t into, uint32_t at, uint32_t width) {
        uint32_t mask = ((1ull << width % 64) - 1) << at % 32;
        return (into & ~mask) | (field << at % 32 & mask);
    });
    all["bfi.b64"] = lanewise([](uint64_t field, uint64_t into, uint32_t at, uint32_t width) {
        uint64_t mask = ((uint64_t(1) << width % 64) - 1) << at % 64;
        return (into & ~mask) | (field << at % 64 & mask);
    });
    all["pack"] = lanewise([](uint32_t low, uint32_t high) { return uint64_t(high) << 32 | low; });
    all["unpack"] = [](const Instruction& instruction, Machine& machine) {
        Register whole = machine.registers[instruction.operands[2]];
        keep(machine, instruction.operands[0], whole.low);
        keep(machine, instruction.operands[1], whole.high);
    };

    all["cvta.to.global.u64"] = all["mov.u64"];
    all["cvt.u32.u64"] = all["mov.u32"];
    all["cvt.u16.u32"] = all["mov.u16"];
    all["cvt.u32.u16"] = conversion<uint32_t, uint16_t>();
    all["cvt.s32.s8"] = conversion<int32_t, int8_t>();
    all["cvt.s32.s16"] = conversion<int32_t, int16_t>();
    all["cvt.u64.u32"] = conversion<uint64_t, uint32_t>();
    all["cvt.s64.s32"] = conversion<int64_t, int32_t>();
    all["cvt.f64.f32"] = conversion<double, float>();
    all["cvt.rn.f32.f64"] = conversion<float, double>();
    all["cvt.rn.f32.u16"] = conversion<float, uint16_t>();
    all["cvt.rn.f32.s16"] = conversion<float, int16_t>();
    all["cvt.rn.f32.u32"] = conversion<float, uint32_t>();
    all["cvt.rn.f32.s32"] = conversion<float, int32_t>();

    all["and.pred"] = on_masks([](uint32_t a, uint32_t b) { return a & b; });
    all["or.pred"] = on_masks([](uint32_t a, uint32_t b) { return a | b; });
    all["xor.pred"] = on_masks([](uint32_t a, uint32_t b) { return a ^ b; });
    all["not.pred"] = on_masks([](uint32_t a, uint32_t) { return ~a; });
    all["mov.pred"] = on_masks([](uint32_t a, uint32_t) { return a; });

    all["shfl.sync.idx.b32"] = shuffle([](uint32_t, uint32_t source) { return source; });
    all["shfl.sync.bfly.b32"] = shuffle([](uint32_t lane, uint32_t step) { return lane ^ step; });
    all["shfl.sync.up.b32"] = shuffle([](uint32_t lane, uint32_t step) { return lane - step; });
    all["vote.sync.any.pred"] = on_masks([](uint32_t a, uint32_t) { return a ? WHOLE_WARP : 0; });
    all["vote.sync.ballot.b32"] = [](const Instruction& instruction, Machine& machine) {
        machine.registers[instruction.operands[0]].fill(machine.registers[instruction.operands[1]].low[0]);
    };
}
