// A libcuda.so for tests, which runs the kernels' own sources on the CPU. See docs/gpu.md.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>

// The driver's result codes that are in use.
enum Status : int {
    SUCCESS = 0,
    INVALID_VALUE = 1,
    OUT_OF_MEMORY = 2,
    NOT_INITIALIZED = 3,
    INVALID_CONTEXT = 201,
    INVALID_HANDLE = 400,
    NOT_FOUND = 500,
    NOT_READY = 600,
    ILLEGAL_ADDRESS = 700,
    LAUNCH_FAILED = 719,
};

// Fills memory that nothing has written: a huge float, and an index out of any range.
constexpr int POISON = 0x7F;

// control.cpp

// Takes up what a test has left in this process's control file.
void read_instructions();
bool told_to_fail(const char* call);
bool told_to_miscalculate();
void publish_live_objects(size_t count);
uint32_t random_below(uint32_t limit);

// memory.cpp. Device addresses cannot be dereferenced by the host.

uint64_t allocate_on_device(size_t size);
bool free_on_device(uint64_t address);
void* allocate_pinned(size_t size);
bool free_pinned(void* pointer);
// Null unless one allocation holds the whole range.
char* device_range(uint64_t address, size_t size);
bool is_pinned(const void* pointer, size_t size);

// blocks.cpp

Status run_grid(uint32_t blocks, uint32_t threads, const std::function<void()>& kernel);

// kernels.cpp

using Work = std::function<Status()>;
// Copies a launch's arguments. The work checks the device addresses among them when it runs.
using Kernel = Work (*)(uint32_t blocks, uint32_t threads, void** arguments);
Kernel find_kernel(const std::string& name);

// streams.cpp. Work is put off until the host waits for it.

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
// A fault in a kernel or a copy, which every later call reports until the context is released.
Status& sticky_fault();
