/* Draws one surface over several resources: heights from kriging.c, made monotone and turned into utilities.
 */
#include "estimate/terrain.h"

#include <math.h>
#include <stdlib.h>

typedef LIST(size_t) Knots;

bool lies_within(const Terrain *terrain, size_t knot, size_t other) {
  for (size_t r = 0; r < terrain->resources; r++)
    if (terrain->sites[knot].amount[r] > terrain->sites[other].amount[r]) return false;
  return true;
}

void free_terrain(Terrain *terrain) {
  if (!terrain) return;
  free(terrain->sites);
  free(terrain->safe);
  free(terrain->failure);
  free(terrain->heights);
  free(terrain->factor);
  free(terrain->gains);
  free(terrain->turns);
  free(terrain->neighbours);
  free(terrain);
}

/* Telling */

static void summarize_sites(Job *job, Model *model, const allot_sites *sites,
                            const allot_evidence *evidence) {
  bool *answered = NEW(job, bool, sites->count);
  for (size_t k = 0; k < evidence->answer_count; k++) {
    size_t place = (size_t)evidence->answers[k].amount;
    if (place >= sites->count) job_fail(job, ALLOT_BAD_AMOUNT);
    answered[place] = true;
  }
  Point *samples = NEW(job, Point, sites->count);
  size_t count = 0;
  for (size_t k = 0; k < sites->count; k++)
    if (answered[k])
      samples[count++] =
          (Point){.amount = (int64_t)k, .lower = sites->at[k].lower, .upper = sites->at[k].upper};
  summarize_answers(job, model, samples, count, evidence);
  for (size_t j = 0; j < model->level_count; j++) model->levels[j].knot = (size_t)model->levels[j].amount;
  for (size_t f = 0; f < model->failure_count; f++)
    model->failures[f].knot = (size_t)model->failures[f].amount;
}

/* A stand-in holds at its own knot, and like a crash at those below it that have no real answer below them.
 */
static void classify_knot(const Model *model, Terrain *terrain, size_t knot) {
  bool has_footing = false;
  for (size_t j = 0; j < model->level_count && !has_footing; j++)
    has_footing = lies_within(terrain, model->levels[j].knot, knot);
  terrain->safe[knot] = has_footing;
  terrain->failure[knot] = model->level_count == 0 ? 0 : SIZE_MAX;
  for (size_t f = 0; f < model->failure_count; f++) {
    size_t failed = model->failures[f].knot;
    if (failed == knot) terrain->safe[knot] = true;
    if (failed == knot || (!has_footing && lies_within(terrain, knot, failed))) terrain->failure[knot] = f;
  }
}

static double count_cells(const allot_sites *sites) {
  double cells = 1;
  for (size_t r = 0; r < sites->resources; r++) {
    double low = INFINITY, high = 0;
    for (size_t k = 0; k < sites->count; k++) {
      low = lesser(low, (double)sites->at[k].amount[r]);
      high = greater(high, (double)sites->at[k].amount[r]);
    }
    cells *= high - low + 1;
  }
  return cells;
}

void tell_terrain(Job *job, Model *model, const allot_sites *sites, const allot_evidence *evidence) {
  if (!model->terrain) model->terrain = model_replace(job, NULL, 1, sizeof *model->terrain);
  Terrain *terrain = model->terrain;
  size_t count = sites->count;
  forget_covariances(model);
  model->knots = model_replace(job, model->knots, count, sizeof *model->knots);
  model->knot_count = count;
  terrain->sites = model_replace(job, terrain->sites, count, sizeof *terrain->sites);
  terrain->safe = model_replace(job, terrain->safe, count, sizeof *terrain->safe);
  terrain->failure = model_replace(job, terrain->failure, count, sizeof *terrain->failure);
  terrain->turns = model_replace(job, terrain->turns, count, sizeof *terrain->turns);
  terrain->resources = sites->resources;
  terrain->cells = count_cells(sites);
  for (size_t k = 0; k < count; k++) {
    terrain->sites[k] = sites->at[k];
    model->knots[k] = (Knot){.amount = (int64_t)k, .usable = sites->at[k].usable};
  }
  model->declared_shape = ALLOT_MONOTONE;
  model->shape = ALLOT_MONOTONE;
  model->declared_slope = INFINITY;
  model->slope = INFINITY;
  summarize_sites(job, model, sites, evidence);
  for (size_t k = 0; k < count; k++) classify_knot(model, terrain, k);
}

/* Preparing */

static int compare_turns(const void *left, const void *right) {
  const Turn *a = left, *b = right;
  return a->variance != b->variance ? COMPARE(a->variance, b->variance) : COMPARE(a->knot, b->knot);
}

static bool leads_to(const Terrain *terrain, size_t from, size_t to, bool upwards) {
  return upwards ? lies_within(terrain, from, to) : lies_within(terrain, to, from);
}

/* Lists the nearest knots on one side of a turn's, of those that go before it. */
static void list_neighbours(Job *job, const Terrain *terrain, const Turn *turn, bool upwards, Knots *list) {
  size_t first = list->count;
  for (const Turn *earlier = terrain->turns; earlier < turn; earlier++) {
    bool is_nearest = leads_to(terrain, turn->knot, earlier->knot, upwards);
    for (size_t k = first; k < list->count && is_nearest; k++)
      is_nearest = !leads_to(terrain, list->at[k], earlier->knot, upwards);
    if (!is_nearest) continue;
    size_t kept = first;
    for (size_t k = first; k < list->count; k++)
      if (!leads_to(terrain, earlier->knot, list->at[k], upwards)) list->at[kept++] = list->at[k];
    list->count = kept;
    *APPEND(job, *list) = earlier->knot;
  }
}

static void order_turns(Job *job, Terrain *terrain, size_t count) {
  Knots list = {0};
  qsort(terrain->turns, count, sizeof *terrain->turns, compare_turns);
  for (Turn *turn = terrain->turns; turn < terrain->turns + count; turn++) {
    turn->first_below = list.count;
    list_neighbours(job, terrain, turn, false, &list);
    turn->first_above = list.count;
    list_neighbours(job, terrain, turn, true, &list);
    turn->end = list.count;
  }
  terrain->neighbours = model_replace(job, terrain->neighbours, list.count, sizeof *terrain->neighbours);
  for (size_t k = 0; k < list.count; k++) terrain->neighbours[k] = list.at[k];
}

static Level level_of_answer(const Model *model, double answer) {
  return (Level){.centre = answer, .scale = hypot(answer, model->scale_floor)};
}

void prepare_terrain(Job *job, Model *model) {
  if (model->level_count == 0) return;
  Terrain *terrain = model->terrain;
  fit_heights(job, model);
  order_turns(job, terrain, model->knot_count);
  for (size_t k = 0; k < model->knot_count; k++) {
    double height = 0;
    for (size_t j = 0; j < model->level_count; j++)
      height += terrain->gains[k * model->level_count + j] * terrain->heights[j];
    Level expected = level_of_answer(model, answer_at_height(model, height));
    model->knots[k].noise_variance = square(utility_spread(model, &expected, model->noise));
  }
}

/* Drawing */

/* The less a knot is known, the more it gives way, so a wild guess never moves a measured amount. */
static void make_monotone(const Terrain *terrain, size_t count, double *heights) {
  for (const Turn *turn = terrain->turns; turn < terrain->turns + count; turn++) {
    double height = heights[turn->knot];
    for (size_t k = turn->first_below; k < turn->first_above; k++)
      height = greater(height, heights[terrain->neighbours[k]]);
    for (size_t k = turn->first_above; k < turn->end; k++)
      height = lesser(height, heights[terrain->neighbours[k]]);
    heights[turn->knot] = height;
  }
}

static void draw_answers(const Model *model, Sketch *sketch, double *answers) {
  double noise = 0, unevenness = 0;
  draw_noise(model, &sketch->random, &noise, &unevenness);
  draw_heights(model, sketch, noise, unevenness, answers);
  make_monotone(model->terrain, model->knot_count, answers);
  size_t j = 0; /* The first level at or after the knot. */
  for (size_t k = 0; k < model->knot_count; k++) {
    answers[k] = answer_at_height(model, answers[k]);
    if (j < model->level_count && model->levels[j].knot == k) {
      answers[k] = draw_own_answer(&model->levels[j], sketch, answers[k], sketch->variances[j], unevenness);
      j++;
    } else if (unevenness > 0) {
      answers[k] += draw_normal(sketch, square(unevenness * level_of_answer(model, answers[k]).scale));
    }
  }
}

void draw_terrain(const Model *model, Sketch *sketch, double *utilities) {
  const Terrain *terrain = model->terrain;
  if (model->level_count > 0) draw_answers(model, sketch, utilities);
  for (size_t k = 0; k < model->knot_count; k++) {
    const allot_site *site = &terrain->sites[k];
    if (terrain->failure[k] != SIZE_MAX) utilities[k] = model->failures[terrain->failure[k]].centre;
    utilities[k] = utility_of(model, utilities[k]);
    if (model->bounded) utilities[k] = clamp(utilities[k], site->lower, site->upper);
  }
}
