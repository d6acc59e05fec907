// Algorithm 6: confirms and removes k-NN candidates, a block for each left object.
//
// Unlike the paper's, it breaks ties, counts only candidates that are not removed, and writes its
// verdicts apart from those that it reads.

#include "records.cuh"

DEVICE bool precedes(u64 distance, u32 tie, u64 other_distance, u32 other_tie) {
    return distance < other_distance || (distance == other_distance && tie < other_tie);
}

// `starts` has one entry more than there are left objects.
KERNEL decide_nearest(Span<const u32> starts, Span<const Candidate> candidates, Span<Verdict> verdicts, u32 k,
                      u32 needs_distances) {
    u32 start = starts[blockIdx.x], end = starts[blockIdx.x + 1];
    for (u32 index = start + threadIdx.x; index < end; index += THREADS) {
        Candidate own = candidates[index];
        if (own.verdict == OPEN) {
            u32 surely_before = 0, maybe_before = 0;
            for (u32 at = start; at < end; at++) {
                Candidate other = candidates[at];
                if (at == index || other.verdict == REMOVED) continue;
                surely_before += precedes(other.upper, other.tie, own.lower, own.tie);
                maybe_before += precedes(other.lower, other.tie, own.upper, own.tie);
            }
            if (surely_before >= k) {
                own.verdict = REMOVED;
            } else if (maybe_before < k && (!needs_distances || own.lower >= own.upper)) {
                own.verdict = CONFIRMED;
            }
        }
        verdicts[index] = own.verdict;
    }
}
