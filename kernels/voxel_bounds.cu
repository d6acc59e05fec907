// Algorithm 1 of the 3DPipe paper: bounds on voxel pairs. They come from a walk down both stored
// hierarchies, where the paper tries all pairs.
//
// A warp takes four pairs of boxes off its stack at a time. Of each pair the larger box is opened,
// and eight lanes test its children against the other.

#include "boxes.cuh"
#include "sketches.cuh"

// Marks the first box of a group, where it stands for all eight.
enum : u32 { OPENED = 1u << 31, STACK_ROOM = 192, STEPS_TO_NEAREST = 64 };

// Among boxes with about the same lower bound, those with the nearer centres go first.
constexpr float CENTER_WEIGHT = 0.05f;

// Two boxes that a lane has tested.
struct Meeting {
    // It is opened already, unless both are voxels.
    Lead lead;
    float order;
    // The distance of two voxels' anchors.
    float upper;
    u32 goes_deeper, is_of_voxels;
};

DEVICE void open_larger(Lead& lead, const Box& p, const Box& q) {
    auto size = [](const Box& box) { return box.holds & VOXEL ? -1.0f : fmaxf(dot(box.half, box.half), 0); };
    if (size(q) > size(p)) lead.right = OPENED | first_box_of(q.holds);
    else if (!(p.holds & VOXEL)) lead.left = OPENED | first_box_of(p.holds);
}

struct Walk {
    PlacedMesh left, right;
    WarpStack<Lead> stack;
    u32 use_directions;

    METHOD void start_at_roots(u32 pair) {
        Lead roots = {pair, 0, 0, 0};
        open_larger(roots, left.box(0), right.box(0));
        stack.push(lane() == 0, roots);
    }

    // It comes before each step, and before the stack is read in any other way.
    METHOD bool can_step() const {
        __syncthreads();
        return stack.size > 0 && stack.size + WARP <= STACK_ROOM;
    }

    METHOD Meeting step(float limit) {
        Meeting meeting = {{}, FAR, FAR, false, false};
        Lead& lead = meeting.lead;
        u32 child = lane() % GROUP;
        bool has_one = stack.pop(WARP / GROUP, lane() / GROUP, lead);
        __syncthreads();
        if (!has_one || lead.lower > limit) return meeting;
        if (lead.left & OPENED) lead.left += child - OPENED;
        else if (lead.right & OPENED) lead.right += child - OPENED;
        else if (child > 0) return meeting;
        Box p = left.box(lead.left), q = right.box(lead.right);
        if (p.half.x < 0 || q.half.x < 0) return meeting;
        lead.lower = fmaxf(lead.lower, gap_between(p, q, use_directions).lower);
        if (lead.lower > limit) return meeting;
        meeting.order = lead.lower + CENTER_WEIGHT * length(q.center - p.center);
        meeting.is_of_voxels = (p.holds & q.holds & VOXEL) != 0;
        meeting.goes_deeper = !meeting.is_of_voxels;
        if (meeting.goes_deeper) open_larger(lead, p, q);
        else meeting.upper = length(right.place(right.anchors()[q.holds - VOXEL].point) - left.place(left.anchors()[p.holds - VOXEL].point));
        return meeting;
    }

    METHOD void push_nearest_last(const Meeting& meeting) {
        u32 rank = 0, order = __float_as_uint(meeting.order);
        for (u32 rest = lanes_where(meeting.goes_deeper); rest; rest &= rest - 1) {
            u32 other = from_lane(first_of(rest), order);
            rank += other > order || (other == order && first_of(rest) < lane());
        }
        stack.push(meeting.goes_deeper, rank, meeting.lead);
    }
};

// A block for each pair: all that outlines tell. It walks to the voxel pair with the least gap, whose
// facets go first if they are here, since they nearly always give an upper bound that is almost exact.
KERNEL bound_outlines(Span<const Request> requests, Span<Cell> cache, Span<Search> searches, LEADS(firsts), u32 use_directions) {
    __shared__ Lead stack[STACK_ROOM];
    Search& search = searches[blockIdx.x];
    if (search.progress != SEARCHING) return;
    Walk walk = {search.left(cache), search.right(cache), {stack, 0}, use_directions};
    if (use_directions && bound_by_sketches(search, walk.left, walk.right)) return;

    float least = FAR, best = FAR;
    Lead first = {blockIdx.x, NONE, NONE, 0};
    walk.start_at_roots(blockIdx.x);
    for (u32 steps = 0; walk.can_step() && steps < STEPS_TO_NEAREST; steps++) {
        // Only a gap that is clearly less is worth finding.
        float limit = fminf(search.limit_for(best), least - search.slack);
        if (limit < 0) break;
        Meeting meeting = walk.step(limit);
        if (lanes_where(meeting.is_of_voxels)) {
            u32 likeliest = lane_of_least(meeting.is_of_voxels ? meeting.order : FAR);
            first.left = from_lane(likeliest, meeting.lead.left), first.right = from_lane(likeliest, meeting.lead.right);
            if (!from_lane(likeliest, meeting.is_of_voxels)) first.left = NONE;
            least = least_in_warp(meeting.is_of_voxels ? meeting.lead.lower : FAR);
            best = fminf(best, search.rough_upper(least_in_warp(meeting.upper)));
        }
        walk.push_nearest_last(meeting);
    }
    bool goes_first = first.left != NONE && requests[blockIdx.x].depth == FACETS;
    goes_first &= LIST(firsts).add(goes_first && lane() == 0, first);
    if (lane() == 0) {
        search.least_coarse = walk.stack.size > 0 ? 0 : least - search.slack;
        search.best = best;
        if (goes_first) search.first_voxels[0] = first.left, search.first_voxels[1] = first.right;
    }
}

// Lists the voxel pairs below the stack that can hold the distance. After `most_steps` the rest of the
// stack goes to `later`, where each entry gets a block of its own: so two huge meshes spread over the
// whole device, as in gDist (arXiv 2411.11244).
DEVICE void list_voxel_pairs(Walk& walk, Search& search, Leads voxel_pairs, Leads later, u32 most_steps) {
    bool had_room = true;
    for (u32 steps = 0; walk.can_step() && steps < most_steps && had_room; steps++) {
        float best = search.latest_best();
        Meeting meeting = walk.step(search.limit_for(best));
        if (search.rough_upper(meeting.upper) < best) lower_atomically(search.best, search.rough_upper(meeting.upper));
        bool went_first = meeting.lead.left == search.first_voxels[0] && meeting.lead.right == search.first_voxels[1];
        had_room = voxel_pairs.add(meeting.is_of_voxels && !went_first, meeting.lead);
        walk.stack.push(meeting.goes_deeper, meeting.lead);
    }
    // Only lane 0 reads the bottom, which it alone writes if the block goes on with another walk.
    for (u32 at = lane(); at - lane() < walk.stack.size && had_room; at += WARP) {
        Lead lead = {};
        if (at < walk.stack.size) lead = walk.stack.items[at];
        had_room = later.add(at < walk.stack.size, lead);
    }
    if (!had_room && lane() == 0) search.progress = ENDED;
}

// A block for each pair.
KERNEL walk_from_roots(Span<Cell> cache, Span<Search> searches, LEADS(voxel_pairs), LEADS(later), u32 most_steps, u32 use_directions) {
    __shared__ Lead stack[STACK_ROOM];
    Search& search = searches[blockIdx.x];
    if (search.progress != SEARCHING) return;
    Walk walk = {search.left(cache), search.right(cache), {stack, 0}, use_directions};
    walk.start_at_roots(blockIdx.x);
    list_voxel_pairs(walk, search, LIST(voxel_pairs), LIST(later), most_steps);
}

// Any number of blocks, for what an earlier launch has left.
KERNEL walk_onwards(Span<Cell> cache, Span<Search> searches, LEADS(voxel_pairs), LEADS(later), u32 most_steps, u32 use_directions,
                    LEADS(left_over)) {
    __shared__ Lead stack[STACK_ROOM];
    for (u32 at = blockIdx.x; at < LIST(left_over).length(); at += gridDim.x) {
        Lead lead = left_over_items[at];
        Search& search = searches[lead.owner];
        Walk walk = {search.left(cache), search.right(cache), {stack, 0}, use_directions};
        walk.stack.push(lane() == 0, lead);
        list_voxel_pairs(walk, search, LIST(voxel_pairs), LIST(later), most_steps);
    }
}
