// A libcuda.so for tests, which executes the PTX that it is given on the CPU. See docs/gpu.md.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <string>

// The driver's result codes that are in use.
enum Status : int {
    SUCCESS = 0,
    INVALID_VALUE = 1,
    OUT_OF_MEMORY = 2,
    NOT_INITIALIZED = 3,
    INVALID_CONTEXT = 201,
    INVALID_PTX = 218,
    INVALID_HANDLE = 400,
    NOT_FOUND = 500,
    NOT_READY = 600,
    ILLEGAL_ADDRESS = 700,
    LAUNCH_TIMEOUT = 702,
    MISALIGNED_ADDRESS = 716,
    LAUNCH_FAILED = 719,
};

// Fills memory that nothing has written: a huge float, and an index out of any range.
constexpr uint32_t POISON = 0x7F7F7F7F;

// control.cpp

enum class Pace { LAZY, STALLED, RECORDING, REPLAYING };

// What a test has asked for. control.cpp explains each.
struct Orders {
    Pace pace = Pace::LAZY;
    bool fuses = false, miscalculates = false, minds_signals = false;
    std::string failing_call, skipped_call;
    long calls_until_failure = 0;
    std::string changed_opcode, new_opcode;
    long changed_number = 0;
    uint64_t patience = UINT64_MAX;
};
extern Orders orders;

struct Executed {
    // Once for a warp, and once for each of its active lanes.
    uint64_t by_warps = 0, by_lanes = 0;
};

struct Counts {
    std::map<std::string, Executed> kernels;
    uint64_t uploaded = 0, downloaded = 0, enqueued = 0;
};
extern Counts counts;

// Takes up what a test has left in this process's control file.
void read_orders();
bool told_to_fail(const char* call);
void publish_live_objects(size_t count);
uint32_t random_below(uint32_t limit);

// memory.cpp. Device addresses cannot be dereferenced by the host.

uint64_t allocate_on_device(size_t size);
bool free_on_device(uint64_t address);
void* allocate_pinned(size_t size);
bool free_pinned(void* pointer);
// Null unless one allocation holds the whole range. Each byte is kept XOR the poison, so that fresh
// pages are poisoned without being touched.
char* device_range(uint64_t address, size_t size);
void copy_with_poison(char* to, const char* from, size_t size);
bool is_pinned(const void* pointer, size_t size);

// streams.cpp. Work is put off until the host waits for it.

using Work = std::function<Status()>;
struct Stream;
struct Event;
Stream* create_stream();
Event* create_event();
bool destroy_stream(Stream* stream);
bool destroy_event(Event* event);
Status enqueue(Stream* stream, Work work);
Status record(Event* event, Stream* stream);
Status make_wait(Stream* stream, Event* event);
Status query(Event* event);
Status synchronize();
// A fault in a kernel or a copy. As on a card, every later call of the process reports it.
Status& sticky_fault();

// driver.cpp

// Starts the recorded downloads anew: to be recorded again, or replayed.
void rewind_tape(bool erases);
