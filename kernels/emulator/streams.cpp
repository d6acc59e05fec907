// Streams and events. Nothing runs until the host asks, and then in any order that the waits allow.
//
// A query often runs only what its event depends on, so that a missing wait shows as stale data.

#include <algorithm>
#include <deque>
#include <memory>
#include <vector>

#include "emulator.h"

// A point in a stream: the one that an event was last recorded at.
struct Mark {
    Stream* stream;
    bool is_reached = false;
};

struct Step {
    Work work;
    std::shared_ptr<Mark> awaited, reached;
};

struct Stream {
    std::deque<Step> steps;
};

struct Event {
    std::shared_ptr<Mark> mark;
};

namespace {
std::vector<Stream*> streams;
std::vector<Event*> events;

template <class T> bool has(const std::vector<T*>& all, T* item) { return std::count(all.begin(), all.end(), item) > 0; }

template <class T> bool destroy(std::vector<T*>& all, T* item) {
    if (!has(all, item)) return false;
    all.erase(std::find(all.begin(), all.end(), item));
    delete item;
    return true;
}

// Runs the stream's next step, or one of the stream that it waits for.
void advance(Stream* stream) {
    if (stream->steps.empty()) return;
    if (Mark* awaited = stream->steps.front().awaited.get(); awaited && !awaited->is_reached) return advance(awaited->stream);
    Step step = std::move(stream->steps.front());
    stream->steps.pop_front();
    if (step.work && sticky_fault() == SUCCESS) sticky_fault() = step.work();
    if (step.reached) step.reached->is_reached = true;
}

void drain(Stream* stream) {
    while (!stream->steps.empty()) advance(stream);
}

Status add_step(Stream* stream, Step step) {
    if (!has(streams, stream)) return INVALID_HANDLE;
    counts.enqueued++;
    stream->steps.push_back(std::move(step));
    // The host must do the same while it is recorded as while that is replayed.
    if (orders.pace == Pace::RECORDING || orders.pace == Pace::REPLAYING) drain(stream);
    return SUCCESS;
}
}  // namespace

Status& sticky_fault() {
    static Status fault = SUCCESS;
    return fault;
}

Stream* create_stream() { return streams.emplace_back(new Stream); }
Event* create_event() { return events.emplace_back(new Event); }
bool destroy_event(Event* event) { return destroy(events, event); }

bool destroy_stream(Stream* stream) {
    if (has(streams, stream)) drain(stream);
    return destroy(streams, stream);
}

Status enqueue(Stream* stream, Work work) { return add_step(stream, {std::move(work), nullptr, nullptr}); }

Status record(Event* event, Stream* stream) {
    if (!has(events, event)) return INVALID_HANDLE;
    event->mark = std::make_shared<Mark>(Mark{stream});
    return add_step(stream, {nullptr, nullptr, event->mark});
}

Status make_wait(Stream* stream, Event* event) {
    return has(events, event) ? add_step(stream, {nullptr, event->mark, nullptr}) : INVALID_HANDLE;
}

Status query(Event* event) {
    if (!has(events, event)) return INVALID_HANDLE;
    auto is_reached = [event] { return !event->mark || event->mark->is_reached; };
    if (orders.pace == Pace::LAZY) {
        // Any stream may get far ahead of the one that the host waits for.
        Stream* any = streams[random_below(streams.size())];
        for (uint32_t steps = random_below(3) == 0 ? random_below(16) : 0; steps > 0; steps--) advance(any);
        while (!is_reached() && random_below(4) > 0) advance(event->mark->stream);
    }
    return sticky_fault() != SUCCESS ? sticky_fault() : is_reached() ? SUCCESS : NOT_READY;
}

Status synchronize() {
    std::for_each(streams.begin(), streams.end(), drain);
    return sticky_fault();
}
