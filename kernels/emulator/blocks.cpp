// Runs a grid block by block, with a fibre for each thread.
//
// One warp at a time runs as far as it can, so that a missing barrier lets it get far ahead.

#include <setjmp.h>
#include <ucontext.h>

#include <numeric>
#include <utility>
#include <vector>

#include "device.h"

Index threadIdx, blockIdx;
float root_factor = 1;

extern "C" char __start_st3d_shared[], __stop_st3d_shared[];

namespace {
constexpr uint32_t WARP = 32, MOST_THREADS = 1024;
constexpr size_t STACK_SIZE = 64 << 10;

enum State { AT_SHUFFLE, AT_BARRIER, FINISHED };

struct Fibre {
    jmp_buf resume;
    std::vector<char> stack;
    State state;
    // Shuffles alternate between the two, so that a lane can offer its next value while others read the last.
    uint32_t offered[2];
    uint32_t shuffles;
};

Fibre fibres[MOST_THREADS];
jmp_buf scheduler;
const std::function<void()>* current_kernel;
Status fault;

// `swapcontext` would make a system call each time.
void switch_context(jmp_buf from, jmp_buf to) {
    if (_setjmp(from) == 0) _longjmp(to, 1);
}

void pause_in(State state) {
    fibres[threadIdx.x].state = state;
    switch_context(fibres[threadIdx.x].resume, scheduler);
}

void fibre_main() {
    for (;;) {
        pause_in(FINISHED);
        (*current_kernel)();
    }
}

void start_fibre(uint32_t thread) {
    static ucontext_t context;
    threadIdx.x = thread;
    fibres[thread].stack.resize(STACK_SIZE);
    getcontext(&context);
    context.uc_stack = {};
    context.uc_stack.ss_sp = fibres[thread].stack.data();
    context.uc_stack.ss_size = STACK_SIZE;
    makecontext(&context, fibre_main, 0);
    if (_setjmp(scheduler) == 0) setcontext(&context);
}

std::vector<uint32_t> shuffled(uint32_t count) {
    std::vector<uint32_t> order(count);
    std::iota(order.begin(), order.end(), 0);
    for (uint32_t at = count; at > 1; at--) std::swap(order[at - 1], order[random_below(at)]);
    return order;
}

// Until it reaches a barrier or ends. Lanes that part ways at a shuffle or a barrier are a fault.
State run_warp(uint32_t warp) {
    for (uint32_t flip = random_below(WARP);;) {
        for (uint32_t lane = 0; lane < WARP && fault == SUCCESS; lane++) {
            threadIdx.x = warp * WARP + (lane ^ flip);
            switch_context(scheduler, fibres[threadIdx.x].resume);
            if (fault == SUCCESS && fibres[threadIdx.x].state != fibres[warp * WARP + flip].state) fault = LAUNCH_FAILED;
        }
        if (fault != SUCCESS || fibres[warp * WARP].state != AT_SHUFFLE) return fibres[warp * WARP].state;
    }
}

void run_block(uint32_t warps) {
    // Huge values can be as harmless to a minimum as zeros are to a sum.
    memset(__start_st3d_shared, random_below(2) ? POISON : 0, __stop_st3d_shared - __start_st3d_shared);
    for (uint32_t finished = 0; finished == 0 && fault == SUCCESS;) {
        for (uint32_t warp : shuffled(warps)) finished += run_warp(warp) == FINISHED;
        if (fault == SUCCESS && finished % warps != 0) fault = LAUNCH_FAILED;
    }
}
}  // namespace

void __syncthreads() { pause_in(AT_BARRIER); }

uint32_t exchange_in_warp(uint32_t value, uint32_t lane) {
    uint32_t turn = fibres[threadIdx.x].shuffles++ % 2;
    fibres[threadIdx.x].offered[turn] = value;
    pause_in(AT_SHUFFLE);
    return fibres[threadIdx.x / WARP * WARP + lane].offered[turn];
}

void abandon_grid(Status cause) {
    fault = cause;
    _longjmp(scheduler, 1);
}

Status run_grid(uint32_t blocks, uint32_t threads, const std::function<void()>& kernel) {
    if (threads % WARP != 0 || threads > MOST_THREADS) return INVALID_VALUE;
    current_kernel = &kernel;
    fault = SUCCESS;
    root_factor = told_to_miscalculate() ? 0.8f : 1.0f;
    for (uint32_t thread = 0; thread < threads; thread++) {
        fibres[thread].shuffles = 0;
        start_fibre(thread);
    }
    // Hardware starts blocks roughly in order, but promises nothing.
    std::vector<uint32_t> order = shuffled(blocks);
    if (random_below(2) == 0) std::iota(order.begin(), order.end(), 0);
    for (uint32_t block : order) {
        blockIdx.x = block;
        if (fault == SUCCESS) run_block(threads / WARP);
    }
    return fault;
}
