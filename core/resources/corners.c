/* Every amount that is not known to crash has a corner at or below it with the same upper bound, and no
 * corner has another at or below it whose bound is as high.
 *
 * A sample worth 5 at (2, 3) cuts the corner (0, 0), which might have earned 9, into three. The corner itself
 * can now earn only 5. To earn 9, a witness must pass the sample in some resource: at (3, 0) or at (0, 4). */
#include "resources/corners.h"

#include <math.h>

static bool beats(Corner a, Corner b) {
  return a.upper >= b.upper && amount_within(a.amount, b.amount);
}

static bool is_cut_by(Corner corner, Corner cap) {
  return corner.upper > cap.upper && amount_within(corner.amount, cap.amount);
}

static Corner step_past(Corner corner, Amount amount, size_t resource) {
  corner.amount.of[resource] = amount.of[resource] + 1;
  return corner;
}

/* Adds a corner unless it is beaten. It can itself beat only those from `first_new` on, since the corner that
 * it came from beat none of the others. */
static void admit(Surface *surface, size_t first_new, Corner corner) {
  Corner *corners = surface->corners.at;
  for (size_t k = surface->corners.count; k > 0; k--)
    if (beats(corners[k - 1], corner)) return;
  size_t kept = first_new;
  for (size_t k = first_new; k < surface->corners.count; k++)
    if (!beats(corner, corners[k])) corners[kept++] = corners[k];
  corners[kept] = corner;
  surface->corners.count = kept + 1;
}

/* Records that nothing at or below the cap's amount earns more than its bound. */
static bool cut(Surface *surface, Corner cap) {
  size_t count = surface->corners.count, cut_count = 0;
  for (size_t k = 0; k < count; k++)
    if (is_cut_by(surface->corners.at[k], cap)) cut_count++;
  if (cut_count == 0) return true;

  /* The corners that are cut wait beyond the space that their pieces can fill. */
  size_t most = count + cut_count * surface->resources;
  if (!SURFACE_RESERVE(surface->corners, most + cut_count)) return false;
  Corner *corners = surface->corners.at, *waiting = corners + most;
  size_t kept = 0;
  for (size_t k = 0; k < count; k++) {
    if (is_cut_by(corners[k], cap))
      waiting[k - kept] = corners[k];
    else
      corners[kept++] = corners[k];
  }
  surface->corners.count = kept;
  for (size_t k = 0; k < cut_count; k++) {
    if (cap.upper > -INFINITY) admit(surface, kept, (Corner){waiting[k].amount, cap.upper});
    for (size_t r = 0; r < surface->resources; r++)
      admit(surface, kept, step_past(waiting[k], cap.amount, r));
  }
  return true;
}

bool corners_refresh(Surface *surface) {
  if (!surface->corners_hold) {
    if (!SURFACE_RESERVE(surface->corners, 1)) return false;
    surface->corners.at[0] = (Corner){surface->lowest, INFINITY};
    surface->corners.count = 1;
    surface->samples_cut = 0;
    surface->failures_cut = 0;
    surface->corners_hold = true;
  }
  for (; surface->failures_cut < surface->failures.count; surface->failures_cut++) {
    const Failure *failure = &surface->failures.at[surface->failures_cut];
    if (failure->crash && !cut(surface, (Corner){failure->amount, -INFINITY})) return false;
  }
  for (; surface->samples_cut < surface->samples.count; surface->samples_cut++) {
    const Sample *sample = &surface->samples.at[surface->samples_cut];
    if (!cut(surface, (Corner){sample->amount, sample->cap})) return false;
  }
  return true;
}

/* The amount acts as one more sample, worth its lower bound. */
void corners_offer(Packing *packing, const Surface *surface, Amount amount, Amount reach) {
  Corner own = {amount, surface_lower(surface, amount)};
  packing_add_group(packing);
  packing->job->work += surface->corners.count + surface->samples.count;
  for (size_t k = 0; k < surface->corners.count; k++) {
    Corner corner = surface->corners.at[k];
    if (!amount_within(corner.amount, reach)) continue;
    if (!is_cut_by(corner, own)) {
      if (corner.upper < INFINITY) packing_offer(packing, corner.amount, corner.upper - own.upper);
      continue;
    }
    packing_offer(packing, corner.amount, 0);
    for (size_t r = 0; r < surface->resources; r++) {
      Amount past = step_past(corner, amount, r).amount;
      /* Where the bound is higher than the corner's, another corner serves, or nothing is measured. */
      if (corner.upper < INFINITY && amount_within(past, reach) &&
          surface_upper(surface, past) == corner.upper)
        packing_offer(packing, past, corner.upper - own.upper);
    }
  }
}
