#include "knapsack/relaxation.h"

#include <stdlib.h>

/* The work counted for one item of a hull, one segment sorted, and one segment in the search for the price.
 */
enum { WORK_PER_HULL_ITEM = 2, WORK_PER_SORTED_SEGMENT = 16, WORK_PER_SELECTED_SEGMENT = 4 };

static void add_hull(Knapsack *sack, size_t index) {
  const Group *group = &sack->groups.at[index];
  const Item *items = sack->items.at;
  Segment *hull = sack->segments.at + sack->segments.count;
  size_t count = 0;
  for (size_t to = group->first + 1; to < group->end; to++) {
    Segment edge = {.group = (uint32_t)index, .to = (uint32_t)to};
    for (;;) {
      const Item *from = &items[count ? hull[count - 1].to : group->first];
      edge.width = items[to].cost - from->cost;
      edge.slope = (items[to].gain - from->gain) / (double)edge.width;
      if (count == 0 || edge.slope < hull[count - 1].slope) break;
      count--; /* The slope does not fall at the last corner, so that corner is not on the hull. */
    }
    hull[count] = edge;
    count++;
  }
  sack->segments.count += count;
  if (!group->divisible) return;
  for (size_t k = 0; k < count; k++) *APPEND(sack->job, sack->ramp_segments) = hull[k];
}

static int steepest_first(const void *left, const void *right) {
  const Segment *a = left, *b = right;
  return a->slope != b->slope ? COMPARE(b->slope, a->slope) : COMPARE(a->to, b->to);
}

static void build_hulls(Knapsack *sack) {
  if (sack->items.count >= NONE) job_fail(sack->job, ALLOT_NO_MEMORY);
  sack->segments.count = 0;
  sack->ramp_segments.count = 0;
  sack->ramp.count = 0;
  RESERVE(sack->job, sack->segments, sack->items.count);
  for (size_t i = 0; i < sack->groups.count; i++) add_hull(sack, i);

  Segment *edges = sack->ramp_segments.at;
  if (sack->ramp_segments.count) qsort(edges, sack->ramp_segments.count, sizeof *edges, steepest_first);
  Item total = {0, 0};
  *APPEND(sack->job, sack->ramp) = total;
  for (size_t k = 0; k < sack->ramp_segments.count && total.cost <= ALLOT_MAX_STEPS; k++) {
    total = (Item){total.cost + edges[k].width, total.gain + edges[k].slope * (double)edges[k].width};
    *APPEND(sack->job, sack->ramp) = total;
  }
  sack->job->work +=
      sack->items.count * WORK_PER_HULL_ITEM + sack->ramp_segments.count * WORK_PER_SORTED_SEGMENT;
  sack->hulls_ready = true;
}

static void swap(Segment *a, Segment *b) {
  Segment kept = *a;
  *a = *b;
  *b = kept;
}

/* A number below `count`, from the high bits of Knuth's linear congruential generator for MMIX. */
static size_t random_below(uint64_t *seed, size_t count) {
  *seed = *seed * 6364136223846793005U + 1442695040888963407U;
  return (*seed >> 33) % count;
}

/* Moves the segments that fit, steepest first, to the front, and returns their number.
 * A weighted quickselect: only the price needs finding, not the whole order. */
static size_t take_steepest(Knapsack *sack, int64_t spare) {
  Segment *edges = sack->segments.at;
  size_t taken = 0, end = sack->segments.count;
  uint64_t seed = 1;
  sack->price = 0;
  while (taken < end) {
    /* Splits the undecided segments into those steeper than the pivot, as steep, and flatter. */
    double pivot = edges[taken + random_below(&seed, end - taken)].slope;
    size_t steeper_end = taken, flatter_start = end;
    int64_t steeper_width = 0;
    for (size_t k = taken; k < flatter_start;) {
      if (edges[k].slope > pivot) {
        steeper_width = least(steeper_width + edges[k].width, spare + 1);
        swap(&edges[k], &edges[steeper_end]);
        steeper_end++;
        k++;
      } else if (edges[k].slope < pivot) {
        flatter_start--;
        swap(&edges[k], &edges[flatter_start]);
      } else {
        k++;
      }
    }
    if (steeper_width > spare) {
      /* The steeper ones do not all fit, so the price is among them. */
      end = steeper_end;
      continue;
    }
    /* They all fit. The price is the pivot if one of its equals does not, and otherwise it is flatter. */
    spare -= steeper_width;
    for (taken = steeper_end; taken < flatter_start; taken++) {
      if (edges[taken].width > spare) {
        sack->price = pivot;
        return taken;
      }
      spare -= edges[taken].width;
    }
  }
  return taken;
}

void relax(Knapsack *sack, int64_t spare) {
  if (!sack->hulls_ready) build_hulls(sack);
  for (size_t i = 0; i < sack->groups.count; i++) sack->groups.at[i].base = sack->groups.at[i].first;
  size_t taken = take_steepest(sack, spare);
  for (size_t k = 0; k < taken; k++) {
    const Segment *edge = &sack->segments.at[k];
    Group *group = &sack->groups.at[edge->group];
    if (edge->to > group->base) group->base = edge->to;
  }
  sack->job->work += sack->segments.count * WORK_PER_SELECTED_SEGMENT + sack->groups.count;
}

double ramp_gain(const Knapsack *sack, int64_t steps) {
  size_t k = 0;
  for (size_t count = sack->ramp.count; count > 1; count -= count / 2)
    if (sack->ramp.at[k + count / 2].cost <= steps) k += count / 2;
  double slope = k + 1 < sack->ramp.count ? sack->ramp_segments.at[k].slope : 0;
  return sack->ramp.at[k].gain + slope * (double)(steps - sack->ramp.at[k].cost);
}

int64_t ramp_demand(const Knapsack *sack, double price) {
  size_t k = 0;
  for (size_t count = sack->ramp.count; count > 1; count -= count / 2)
    if (sack->ramp_segments.at[k + count / 2 - 1].slope > price) k += count / 2;
  return sack->ramp.at[k].cost;
}

void ramp_spend(Knapsack *sack, int64_t steps) {
  for (size_t k = 0; k < sack->ramp_segments.count && steps > 0; k++) {
    const Segment *edge = &sack->ramp_segments.at[k];
    sack->costs.at[edge->group] += least(edge->width, steps);
    steps -= edge->width;
  }
}
