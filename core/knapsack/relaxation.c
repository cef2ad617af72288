/* The knapsack's linear relaxation: concave hulls, walked by slope down to the price. */
#include "knapsack/knapsack.h"

#include <stdlib.h>

static void add_hull(Knapsack *sack, size_t index) {
  const Group *group = &sack->groups.at[index];
  const Item *items = sack->items.at;
  Segment *hull = sack->segments.at + sack->segments.count;
  size_t count = 0;
  for (size_t to = group->first + 1; to < group->end; to++) {
    Segment edge = {.group = (uint32_t)index, .to = (uint32_t)to};
    for (;; count--) {
      const Item *from = &items[count ? hull[count - 1].to : group->first];
      edge.width = items[to].cost - from->cost;
      edge.slope = (items[to].gain - from->gain) / (double)edge.width;
      if (count == 0 || edge.slope < hull[count - 1].slope) break;
    }
    hull[count++] = edge;
  }
  sack->segments.count += count;
  for (size_t k = 0; group->divisible && k < count; k++) *APPEND(sack->job, sack->ramp_segments) = hull[k];
}

static int steepest_first(const void *left, const void *right) {
  const Segment *a = left, *b = right;
  return a->slope != b->slope ? COMPARE(b->slope, a->slope) : COMPARE(a->to, b->to);
}

static void build_hulls(Knapsack *sack) {
  if (sack->items.count >= NONE) job_fail(sack->job, ALLOT_NO_MEMORY);
  sack->segments.count = sack->ramp_segments.count = sack->ramp.count = 0;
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
  sack->job->work += sack->items.count * 2 + sack->ramp_segments.count * 16;
  sack->hulls_ready = true;
}

static void swap(Segment *a, Segment *b) {
  Segment kept = *a;
  *a = *b;
  *b = kept;
}

/* Moves the segments that fit, steepest first, to the front, and returns their number.
 * A weighted quickselect: only the price needs finding, not the whole order. */
static size_t take_steepest(Knapsack *sack, int64_t spare) {
  Segment *edges = sack->segments.at;
  size_t taken = 0, end = sack->segments.count;
  uint64_t shuffle = 1;
  sack->price = 0;
  while (taken < end) {
    shuffle = shuffle * 6364136223846793005U + 1442695040888963407U;
    double pivot = edges[taken + (shuffle >> 33) % (end - taken)].slope;
    size_t steeper_end = taken, flatter_start = end;
    int64_t steeper_width = 0;
    for (size_t k = taken; k < flatter_start;) {
      if (edges[k].slope > pivot) {
        steeper_width = least(steeper_width + edges[k].width, spare + 1);
        swap(&edges[k++], &edges[steeper_end++]);
      } else if (edges[k].slope < pivot) {
        swap(&edges[k], &edges[--flatter_start]);
      } else {
        k++;
      }
    }
    if (steeper_width > spare) {
      end = steeper_end;
      continue;
    }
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
  sack->job->work += sack->segments.count * 4 + sack->groups.count;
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
