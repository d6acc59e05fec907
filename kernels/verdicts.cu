// Between the stages: from what blocks have found to bounds, verdicts and cutoffs, as the host's
// rules have them in crates/join/src/rules.rs.

#include "searches.cuh"

// Two surfaces that cross come out nearer than this share of the slack.
constexpr float TOUCH = 0.125f;

// The slack is 128 units in the last place of the frame's radius, most of it for boxes. Between two
// original facets a lower bound is off by at most 14 of those, and an upper one by at most 26.
constexpr float FINALISTS_MARGIN = 0.5f;

// Doubles that are not negative sort as their bits do.
DEVICE u64 bits_of(double length) { return __double_as_longlong(length); }
enum : u64 { INFINITY_BITS = 0x7FFull << 52 };

// Sets what the next stage looks for.
DEVICE void aim(Search& search, Finding& finding, Tally& tally, double cutoff) {
    if (finding.verdict != OPEN) search.progress = ENDED;
    finding.progress = Progress(search.progress);
    finding.cutoff = fmin(cutoff, finding.upper);
    search.reach = fminf((finding.cutoff + search.world_slack) / search.unit, FAR / 2);
    tally = {search.progress == ENDED ? -1.0f : fminf(search.reach, search.best + search.margin), 0, 0};
}

// A thread for each pair. The shared frame is that of crates/prepared/src/frame.rs.
KERNEL begin_searches(Span<const Request> requests, Span<Cell> cache, Span<Search> searches, Span<Finding> findings,
                      Span<Tally> tallies, u32 stops_at_limit) {
    u32 pair = thread_number();
    if (pair >= requests.length()) return;
    const Request request = requests[pair];
    Search search = {{request.meshes[0], request.meshes[1]}};
    search.best = search.least_coarse = search.least_exact = FAR;
    search.first_voxels[0] = NONE;
    search.unit = 1;
    search.progress = ENDED;
    if (request.depth != NOT_SEARCHED) {
        Mesh left = {cache.items, request.meshes[0]}, right = {cache.items, request.meshes[1]};
        const MeshHeader &a = left.header(), &b = right.header();
        double x = b.origin[0] - a.origin[0], y = b.origin[1] - a.origin[1], z = b.origin[2] - a.origin[2];
        double radius = a.radius + b.radius + sqrt(x * x + y * y + z * z);
        search.unit = __longlong_as_double(((bits_of(radius) >> 52) + 1) << 52);
        search.world_slack = radius * ROUNDING;
        double inverse = 1 / search.unit;
        search.scales[0] = inverse / a.inverse_unit, search.scales[1] = inverse / b.inverse_unit;
        search.right_offset = {float(x * inverse), float(y * inverse), float(z * inverse)};
        search.slack = search.world_slack * inverse;
        search.margin = 2 * search.slack;
        float near_enough = stops_at_limit ? fminf((request.limit - 2 * search.world_slack) * inverse, FAR / 2) : 0;
        search.enough = fmaxf(near_enough, search.slack * TOUCH);
        bool is_blurred = left.is_blurred(request.lower, search.world_slack) || right.is_blurred(request.lower, search.world_slack);
        if (!a.is_damaged && !b.is_damaged && !is_blurred) search.progress = SEARCHING;
    }
    Finding finding = {request.lower, request.upper, 0, OPEN};
    aim(search, finding, tallies[pair], request.limit);
    searches[pair] = search;
    findings[pair] = finding;
}

// What comes after a stage.
enum Next : u32 { SAME_COARSE_BOUNDS, NEW_COARSE_BOUNDS, THE_HOST };

// A thread for each pair, after each stage.
KERNEL gather_bounds(Span<const Request> requests, Span<Search> searches, Span<Finding> findings, Span<Tally> tallies,
                     u32 stage, Next next, u32 needs_distances, u32 has_limit) {
    u32 pair = thread_number();
    if (pair >= requests.length()) return;
    Search& search = searches[pair];
    Finding& finding = findings[pair];
    if (finding.verdict != OPEN) return;
    if (search.best < FAR) finding.upper = fmin(finding.upper, search.best * search.unit + search.world_slack);
    if (search.progress == SEARCHING && search.best <= search.enough) search.progress = WITNESSED;
    if (search.progress == SEARCHING) {
        // What was out of reach is past the cutoff, or farther than something that was not.
        double least = fminf(search.least_coarse, search.least_exact) * search.unit - search.world_slack;
        double past_cutoff = __longlong_as_double(bits_of(fabs(finding.cutoff)) + 1);
        double lower = fmin(least, fmin(past_cutoff, finding.upper));
        if (lower > finding.lower) finding.lower = lower;
    }
    if (requests[pair].depth != FACETS) search.progress = ENDED;
    if (next == NEW_COARSE_BOUNDS) search.least_coarse = FAR;
    if (next == THE_HOST) search.margin = search.slack * FINALISTS_MARGIN;
    if (has_limit) {
        double limit = requests[pair].limit;
        finding.verdict = finding.lower > limit ? REMOVED : finding.upper <= limit && !needs_distances ? CONFIRMED : OPEN;
        finding.stage = stage;
        aim(search, finding, tallies[pair], limit);
    }
}

// A distance, and among equal ones a pair's tie. No two of a left object's pairs have the same.
struct Place {
    u64 distance;
    u32 tie;

    METHOD bool operator<(Place other) const { return distance < other.distance || (distance == other.distance && tie < other.tie); }
};

// Algorithm 6 of the 3DPipe paper, a block for each left object. `starts` has one entry more.
//
// Unlike the paper's, it breaks ties, and reads no verdict but a thread's own: the bounds of a pair
// that was removed still hold. The k-th least upper bound becomes the cutoff of all the pairs.
KERNEL decide_nearest(Span<const u32> starts, Span<const Request> requests, Span<Search> searches, Span<Finding> findings,
                      Span<Tally> tallies, u32 stage, u32 k, u32 needs_distances) {
    u32 start = starts[blockIdx.x], end = starts[blockIdx.x + 1];
    auto earliest = [&](u32 pair) { return Place{bits_of(findings[pair].lower), requests[pair].tie}; };
    auto last = [&](u32 pair) { return Place{bits_of(findings[pair].upper), requests[pair].tie}; };
    u32 kth = NONE;
    for (u32 first = start; first < end && kth == NONE; first += WARP) {
        u32 pair = min(first + lane(), end - 1), rank = 0;
        Place own = last(pair);
        for (u32 other = start; other < end; other++) rank += last(other) < own;
        if (u32 lanes = lanes_where(rank == k - 1)) kth = first + first_of(lanes);
    }
    Place cutoff = kth == NONE ? Place{INFINITY_BITS, NONE} : last(kth);
    for (u32 pair = start + lane(); pair < end; pair += WARP) {
        Finding& finding = findings[pair];
        if (finding.verdict != OPEN) continue;
        if (cutoff < earliest(pair)) {
            finding.verdict = REMOVED;
        } else if (!needs_distances) {
            u32 maybe_before = 0;
            for (u32 other = start; other < end; other++) maybe_before += other != pair && earliest(other) < last(pair);
            if (maybe_before < k) finding.verdict = CONFIRMED;
        }
        finding.stage = stage;
        aim(searches[pair], finding, tallies[pair], __longlong_as_double(cutoff.distance));
    }
}
