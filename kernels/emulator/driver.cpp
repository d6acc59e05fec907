// The calls of the CUDA driver API that st3d makes. It is for one thread at a time.

#include <csignal>
#include <cstdio>
#include <cstring>

#include "ptx.h"

#define API extern "C" __attribute__((visibility("default"))) Status
#define MAY_FAIL(status) \
    if (told_to_fail(__func__)) return failure(status)
#define IN_CONTEXT(status)                               \
    if (!is_current) return INVALID_CONTEXT;             \
    if (sticky_fault()) return sticky_fault();           \
    if (orders.skipped_call == __func__) return SUCCESS; \
    MAY_FAIL(status)

namespace {
int retained = 0;
thread_local bool is_current = false;
size_t live_objects = 0;

std::vector<std::vector<char>> tape;
size_t tape_position = 0;

Status failure(Status status) { return status == LAUNCH_FAILED ? sticky_fault() = status : status; }

bool would_take_signals() {
    sigset_t blocked;
    return orders.minds_signals && pthread_sigmask(SIG_BLOCK, nullptr, &blocked) == 0 && !sigismember(&blocked, SIGTERM);
}

Status created(bool exists) {
    if (exists) publish_live_objects(++live_objects);
    return exists ? SUCCESS : OUT_OF_MEMORY;
}

// Even a failing call frees, as the driver does when the context goes.
Status destroyed(bool existed, const char* call) {
    if (existed) publish_live_objects(--live_objects);
    return !existed ? INVALID_HANDLE : told_to_fail(call) ? failure(LAUNCH_FAILED) : SUCCESS;
}

Status copy(Stream* stream, uint64_t device, void* host, size_t size, bool to_device) {
    // The driver would copy pageable memory at once, which hides a missing wait.
    if (!device_range(device, size) || !is_pinned(host, size)) return INVALID_VALUE;
    (to_device ? counts.uploaded : counts.downloaded) += size;
    char* on_host = static_cast<char*>(host);
    if (orders.pace == Pace::REPLAYING) {
        if (to_device) return SUCCESS;
        if (tape_position == tape.size() || tape[tape_position].size() != size) return INVALID_VALUE;
        memcpy(host, tape[tape_position++].data(), size);
        return SUCCESS;
    }
    return enqueue(stream, [=] {
        char* bytes = device_range(device, size);
        if (!bytes || !is_pinned(host, size)) return ILLEGAL_ADDRESS;
        copy_with_poison(to_device ? bytes : on_host, to_device ? on_host : bytes, size);
        if (orders.pace == Pace::RECORDING && !to_device) tape.emplace_back(on_host, on_host + size);
        return SUCCESS;
    });
}
}  // namespace

void rewind_tape(bool erases) {
    tape_position = 0;
    if (erases) tape.clear();
}

API cuInit(unsigned) {
    read_orders();
    if (would_take_signals()) return NOT_INITIALIZED;
    MAY_FAIL(NOT_INITIALIZED);
    return SUCCESS;
}

API cuGetErrorString(Status status, const char** text) {
    *text = status == OUT_OF_MEMORY ? "out of memory" : "reported by the emulator";
    return SUCCESS;
}

API cuDeviceGetCount(int* count) {
    MAY_FAIL(NOT_INITIALIZED);
    *count = 1;
    return SUCCESS;
}

API cuDeviceGet(int* device, int ordinal) {
    MAY_FAIL(NOT_INITIALIZED);
    *device = 0;
    return ordinal == 0 ? SUCCESS : INVALID_VALUE;
}

API cuDeviceGetName(char* name, int size, int) {
    MAY_FAIL(NOT_INITIALIZED);
    snprintf(name, size, "st3d emulator");
    return SUCCESS;
}

API cuDeviceTotalMem_v2(size_t* bytes, int) {
    MAY_FAIL(NOT_INITIALIZED);
    *bytes = size_t(1) << 30;
    return SUCCESS;
}

API cuDeviceGetAttribute(int* value, int attribute, int) {
    constexpr int CAPABILITY_MAJOR = 75, CAPABILITY_MINOR = 76;
    MAY_FAIL(NOT_INITIALIZED);
    *value = attribute == CAPABILITY_MAJOR ? 7 : 0;
    return attribute == CAPABILITY_MAJOR || attribute == CAPABILITY_MINOR ? SUCCESS : INVALID_VALUE;
}

API cuDevicePrimaryCtxRetain(void** context, int) {
    if (sticky_fault()) return sticky_fault();
    if (would_take_signals()) return NOT_INITIALIZED;
    MAY_FAIL(OUT_OF_MEMORY);
    retained++;
    *context = &retained;
    return SUCCESS;
}

API cuDevicePrimaryCtxRelease_v2(int) {
    if (retained == 0) return INVALID_CONTEXT;
    if (--retained == 0) is_current = false;
    return SUCCESS;
}

API cuCtxSetCurrent(void* context) {
    read_orders();
    MAY_FAIL(INVALID_CONTEXT);
    is_current = context == &retained && retained > 0;
    return is_current || !context ? SUCCESS : INVALID_CONTEXT;
}

API cuCtxSynchronize() {
    if (!is_current) return INVALID_CONTEXT;
    Status status = synchronize();
    MAY_FAIL(LAUNCH_FAILED);
    return status;
}

API cuModuleLoadData(Module** module, const char* ptx) {
    IN_CONTEXT(OUT_OF_MEMORY);
    *module = parse(ptx);
    return *module ? SUCCESS : INVALID_PTX;
}

API cuModuleUnload(Module* module) {
    synchronize();
    delete module;
    return SUCCESS;
}

API cuModuleGetFunction(Kernel** kernel, Module* module, const char* name) {
    IN_CONTEXT(NOT_FOUND);
    *kernel = module->count(name) ? &module->at(name) : nullptr;
    return *kernel ? SUCCESS : NOT_FOUND;
}

API cuMemAlloc_v2(uint64_t* address, size_t size) {
    IN_CONTEXT(OUT_OF_MEMORY);
    *address = allocate_on_device(size);
    return created(*address != 0);
}

API cuMemHostAlloc(void** pointer, size_t size, unsigned) {
    IN_CONTEXT(OUT_OF_MEMORY);
    return created(*pointer = allocate_pinned(size));
}

API cuStreamCreate(Stream** stream, unsigned) {
    IN_CONTEXT(OUT_OF_MEMORY);
    if (would_take_signals()) return NOT_INITIALIZED;
    return created(*stream = create_stream());
}

API cuEventCreate(Event** event, unsigned) {
    IN_CONTEXT(OUT_OF_MEMORY);
    return created(*event = create_event());
}

API cuMemFree_v2(uint64_t address) { return destroyed(free_on_device(address), __func__); }
API cuMemFreeHost(void* pointer) { return destroyed(free_pinned(pointer), __func__); }
API cuStreamDestroy_v2(Stream* stream) { return destroyed(destroy_stream(stream), __func__); }
API cuEventDestroy_v2(Event* event) { return destroyed(destroy_event(event), __func__); }

API cuMemcpyHtoDAsync_v2(uint64_t device, void* host, size_t size, Stream* stream) {
    IN_CONTEXT(LAUNCH_FAILED);
    return copy(stream, device, host, size, true);
}

API cuMemcpyDtoHAsync_v2(void* host, uint64_t device, size_t size, Stream* stream) {
    IN_CONTEXT(LAUNCH_FAILED);
    return copy(stream, device, host, size, false);
}

API cuLaunchKernel(Kernel* kernel, unsigned blocks, unsigned grid_y, unsigned grid_z, unsigned threads, unsigned block_y,
                   unsigned block_z, unsigned dynamic_shared, Stream* stream, void** arguments, void** extra) {
    IN_CONTEXT(LAUNCH_FAILED);
    if (blocks == 0 || threads == 0 || grid_y * grid_z * block_y * block_z != 1 || dynamic_shared || extra) return INVALID_VALUE;
    if (threads % WARP != 0 || threads > kernel->most_threads) return INVALID_VALUE;
    return orders.pace == Pace::REPLAYING ? SUCCESS : enqueue(stream, launch(*kernel, blocks, threads, arguments));
}

API cuEventRecord(Event* event, Stream* stream) {
    IN_CONTEXT(LAUNCH_FAILED);
    return record(event, stream);
}

API cuStreamWaitEvent(Stream* stream, Event* event, unsigned) {
    IN_CONTEXT(LAUNCH_FAILED);
    return make_wait(stream, event);
}

API cuEventQuery(Event* event) {
    IN_CONTEXT(LAUNCH_FAILED);
    return query(event);
}
