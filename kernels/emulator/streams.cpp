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
    std::shared_ptr<Mark> awaited;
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
    if (Status status = step.work ? step.work() : SUCCESS; sticky_fault() == SUCCESS) sticky_fault() = status;
}

void drain(Stream* stream) {
    while (!stream->steps.empty()) advance(stream);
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

Status enqueue(Stream* stream, Work work) {
    if (!has(streams, stream)) return INVALID_HANDLE;
    stream->steps.push_back({std::move(work), nullptr});
    return SUCCESS;
}

Status record(Event* event, Stream* stream) {
    if (!has(events, event)) return INVALID_HANDLE;
    event->mark = std::make_shared<Mark>(Mark{stream});
    return enqueue(stream, [mark = event->mark] {
        mark->is_reached = true;
        return SUCCESS;
    });
}

Status make_wait(Stream* stream, Event* event) {
    if (!has(streams, stream) || !has(events, event)) return INVALID_HANDLE;
    stream->steps.push_back({nullptr, event->mark});
    return SUCCESS;
}

Status query(Event* event) {
    if (!has(events, event)) return INVALID_HANDLE;
    auto is_reached = [event] { return !event->mark || event->mark->is_reached; };
    if (random_below(3) == 0) advance(streams[random_below(streams.size())]);
    if (!is_reached() && random_below(4) > 0) advance(event->mark->stream);
    return sticky_fault() != SUCCESS ? sticky_fault() : is_reached() ? SUCCESS : NOT_READY;
}

Status synchronize() {
    std::for_each(streams.begin(), streams.end(), drain);
    return sticky_fault();
}
