// Runs a grid block by block, and a block warp by warp, each as far as it can get.
//
// Lanes that branch apart run in turn, those that are earliest in the code first, and go on together
// when they meet. That is how instructions and active lanes are counted.

#include <algorithm>
#include <cstdio>
#include <cstring>
#include <numeric>

#include "ptx.h"

namespace {
// An argument of this size is an array: its address, and its length in bytes.
constexpr uint32_t SPAN_SIZE = 16;

// Lanes that are at the same instruction.
struct Party {
    uint32_t at, lanes;
};

std::vector<uint32_t> shuffled(uint32_t count) {
    std::vector<uint32_t> order(count);
    std::iota(order.begin(), order.end(), 0);
    for (uint32_t at = count; at > 1; at--) std::swap(order[at - 1], order[random_below(at)]);
    return order;
}

class Grid {
    const Kernel& kernel;
    const std::vector<Instruction>& code;
    Machine machine = {};
    std::vector<Register> registers, shared_memory;
    std::vector<Touches> touches;
    // Where each warp goes on after a barrier.
    std::vector<uint32_t> resumes;
    std::vector<Party> parties;

    void activate(uint32_t lanes) {
        machine.active = lanes;
        for (uint32_t lane = 0; lane < WARP; lane++) machine.lanes[lane] = -(lanes >> lane & 1);
    }

    void add_party(uint32_t at, uint32_t lanes) {
        auto same = std::ranges::find(parties, at, &Party::at);
        if (same != parties.end()) same->lanes |= lanes;
        else if (lanes) parties.push_back({at, lanes});
    }

    bool waits(Party party) const {
        Flow flow = code[party.at].flow;
        return (flow == Flow::WITH_WHOLE_WARP || flow == Flow::BARRIER) && party.lanes != WHOLE_WARP;
    }

    // Runs a party until it branches, or comes to `meeting`. True at a barrier.
    bool run_party(Party party, uint32_t meeting, uint32_t warp) {
        for (; party.at != meeting && !waits(party); party.at++) {
            const Instruction& next = *(current = &code[party.at]);
            uint32_t lanes = party.lanes;
            if (next.guard) lanes &= machine.registers[next.guard].low[0] ^ -uint32_t(next.is_guard_negated);
            executed.by_warps++;
            executed.by_lanes += std::popcount(party.lanes);
            if (next.action) {
                if (lanes != machine.active) activate(lanes);
                next.action(next, machine);
            } else if (next.flow == Flow::BARRIER) {
                resumes[warp] = party.at + 1;
                return true;
            } else if (lanes) {
                if (next.flow == Flow::BRANCH) add_party(next.offset, lanes);
                party = {party.at + 1, party.lanes & ~lanes};
                break;
            }
        }
        add_party(party.at, party.lanes);
        return false;
    }

    // True if it stops at a barrier, and false if it ends.
    bool run_warp(uint32_t warp) {
        machine.registers = &registers[warp * kernel.register_count];
        machine.first_thread = warp * WARP;
        for (parties = {{resumes[warp], WHOLE_WARP}}; !parties.empty();) {
            std::ranges::sort(parties, {}, &Party::at);
            auto first = std::ranges::find_if(parties, [&](Party party) { return !waits(party); });
            if (first == parties.end()) throw Fault{LAUNCH_FAILED, "lanes have parted ways at a shuffle or a barrier"};
            if (executed.by_warps > orders.patience) throw Fault{LAUNCH_TIMEOUT, "it does not end"};
            Party party = *first;
            auto after = parties.erase(first);
            if (run_party(party, after == parties.end() ? UINT32_MAX : after->at, warp)) return true;
        }
        return false;
    }

public:
    Executed executed;
    const Instruction* current = nullptr;

    Grid(const Kernel& kernel, uint32_t blocks, uint32_t threads)
        : kernel(kernel), code(orders.fuses ? kernel.fused_code : kernel.code), resumes(threads / WARP) {
        Register poisoned;
        poisoned.fill(uint64_t(POISON) << 32 | POISON);
        registers.assign(resumes.size() * kernel.register_count, poisoned);
        for (uint32_t warp = 0; warp < resumes.size(); warp++) {
            Register* own = &registers[warp * kernel.register_count];
            for (auto [number, bits] : kernel.constants) own[number].fill(bits);
            std::iota(own[THREAD].low, own[THREAD].low + WARP, warp * WARP);
            own[BLOCK_COUNT].fill(blocks);
        }
        auto padded = [](size_t size) { return size / sizeof(Register) + 1; };
        size_t end = 0;
        for (uint32_t size : kernel.shared_sizes) end += padded(size);
        shared_memory.resize(end);
        touches.resize(end * sizeof(Register) / 4);
        end = 0;
        for (uint32_t size : kernel.shared_sizes) {
            machine.shared.push_back({reinterpret_cast<char*>(&shared_memory[end]), size, &touches[end * sizeof(Register) / 4]});
            end += padded(size);
        }
    }

    // Gives the kernel an address of its own for each array, so that no index can stray into another.
    void bind(const std::vector<char>& arguments) {
        machine.parameters = arguments;
        for (auto [offset, size] : kernel.parameters) {
            if (size != SPAN_SIZE) continue;
            uint64_t span[2];
            memcpy(span, &arguments[offset], sizeof span);
            machine.global.push_back({device_range(span[0], span[1]), span[1]});
            if (!machine.global.back().bytes) throw Fault{ILLEGAL_ADDRESS, "an array is not in device memory"};
            span[0] = uint64_t(machine.global.size()) << 40;
            memcpy(&machine.parameters[offset], span, sizeof span);
        }
    }

    void run_block(uint32_t block) {
        // Huge values can be as harmless to a minimum as zeros are to a sum.
        for (Window& variable : machine.shared) memset(variable.bytes, random_below(2) ? POISON & 0xFF : 0, variable.size);
        for (uint32_t warp = 0; warp < resumes.size(); warp++) {
            registers[warp * kernel.register_count + BLOCK].fill(block);
            resumes[warp] = 0;
        }
        for (size_t stopped = 1; stopped > 0;) {
            machine.barriers++;
            stopped = 0;
            for (uint32_t warp : shuffled(resumes.size())) stopped += run_warp(warp);
            if (stopped % resumes.size() != 0) throw Fault{LAUNCH_FAILED, "a warp has missed a barrier"};
        }
    }
};

Status run_grid(const Kernel& kernel, uint32_t blocks, uint32_t threads, const std::vector<char>& arguments) {
    Grid grid(kernel, blocks, threads);
    // Hardware starts blocks roughly in order, but promises nothing.
    std::vector<uint32_t> order = shuffled(blocks);
    if (random_below(2) == 0) std::iota(order.begin(), order.end(), 0);
    try {
        grid.bind(arguments);
        for (uint32_t block : order) grid.run_block(block);
    } catch (Fault fault) {
        fprintf(stderr, "st3d emulator: in %s, line %u: %s\n", kernel.name.c_str(), grid.current ? grid.current->line : 0, fault.cause);
        return fault.status;
    }
    counts.kernels[kernel.name].by_warps += grid.executed.by_warps;
    counts.kernels[kernel.name].by_lanes += grid.executed.by_lanes;
    return SUCCESS;
}
}  // namespace

Work launch(const Kernel& kernel, uint32_t blocks, uint32_t threads, void** arguments) {
    std::vector<char> copied;
    for (auto [offset, size] : kernel.parameters) {
        copied.resize(offset + size);
        memcpy(&copied[offset], *arguments++, size);
    }
    return [=, &kernel] { return run_grid(kernel, blocks, threads, copied); };
}
