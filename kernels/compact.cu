// Algorithm 2: count the leads that are still within their owners' limits, scan the counts, and
// compact. Each owner's survivors end up together.

#include "records.cuh"

// Any number of blocks.
KERNEL count_survivors(LEADS(all), Span<Tally> tallies) {
    for (u32 at = thread_number(), end = LIST(all).length(); at < end; at += gridDim.x * WARP) {
        Lead lead = all_items[at];
        if (lead.lower <= tallies[lead.owner].limit) atomicAdd(&tallies[lead.owner].count, 1);
    }
}

// A thread for each owner. Blocks take their shares of the list in any order, so that one launch does.
KERNEL scan_counts(Span<Tally> tallies, Span<u32> total) {
    bool is_owner = thread_number() < tallies.length();
    u32 count = is_owner ? tallies[thread_number()].count & ~GIVEN_UP : 0, sum = count, first = 0;
    for (u32 step = 1; step < WARP; step *= 2) {
        u32 earlier = __shfl_up_sync(WHOLE_WARP, sum, step);
        if (lane() >= step) sum += earlier;
    }
    if (lane() == WARP - 1) first = atomicAdd(&total[0], sum);
    first = from_lane(WARP - 1, first);
    if (is_owner) tallies[thread_number()].end = first + sum - count;
}

// Any number of blocks.
KERNEL compact_survivors(LEADS(all), Span<Tally> tallies, Span<Lead> survivors) {
    for (u32 at = thread_number(), end = LIST(all).length(); at < end; at += gridDim.x * WARP) {
        Lead lead = all_items[at];
        if (lead.lower <= tallies[lead.owner].limit) survivors[atomicAdd(&tallies[lead.owner].end, 1)] = lead;
    }
}
