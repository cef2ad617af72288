/* Several resources, against tables of every cell and lists of every allocation. */
#include "allot.h"
#include "check.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_WORKLOADS = 3, MOST_CELLS = 36, MOST_RESOURCES = 3, ROW = MOST_WORKLOADS * MOST_RESOURCES };
enum { NOISE = 1, DIPS = 2, FAILURES = 4, NO_TOP = 8, ALL_TRAITS = 16 };

typedef struct {
  bool sampled, failed;
  double truth, low, high; /* The rest is derived by the definitions. */
  bool dip, crash;
  double cap, lower, upper;
} Cell;

/* Every workload has the same box of cells, numbered with the first resource running fastest. */
typedef struct {
  size_t count, resources;
  int side, cells;
  int64_t min, capacity[MOST_RESOURCES];
  int64_t steps[MOST_CELLS][MOST_RESOURCES];
  Cell at[MOST_WORKLOADS][MOST_CELLS];
  allot_surfaces *surfaces;
} World;

typedef struct {
  int cell[MOST_WORKLOADS];
} Split;

static bool within(const World *world, int low, int high) {
  for (size_t r = 0; r < world->resources; r++)
    if (world->steps[low][r] > world->steps[high][r]) return false;
  return true;
}

static void derive_cells(const World *world, Cell *cells) {
  for (int x = 0; x < world->cells; x++) {
    double best_high = -INFINITY;
    cells[x].lower = -INFINITY;
    for (int t = 0; t < world->cells; t++) {
      if (!cells[t].sampled || !within(world, t, x)) continue;
      cells[x].lower = fmax(cells[x].lower, cells[t].low);
      best_high = fmax(best_high, cells[t].high);
    }
    cells[x].dip = cells[x].sampled && cells[x].high < cells[x].lower;
    cells[x].cap = cells[x].dip ? best_high : cells[x].high;
  }
  for (int x = 0; x < world->cells; x++) {
    cells[x].upper = INFINITY;
    cells[x].crash = false;
    for (int t = 0; t < world->cells; t++) {
      if (!within(world, x, t)) continue;
      if (cells[t].sampled) cells[x].upper = fmin(cells[x].upper, cells[t].cap);
      if (cells[t].failed && cells[t].lower == -INFINITY) cells[x].crash = true;
    }
  }
}

static void measure(World *world, size_t i, int x, unsigned traits) {
  Cell *cell = &world->at[i][x];
  cell->low = cell->truth - (traits & NOISE ? (double)random_between(0, 3) : 0);
  cell->high = cell->truth + (traits & NOISE ? (double)random_between(0, 3) : 0);
  if ((traits & DIPS) && random_between(0, 3) == 0) {
    cell->low -= 8;
    cell->high -= 8;
  }
  CHECK_OK((cell->sampled ? allot_surfaces_revise : allot_surfaces_add)(world->surfaces, i, world->steps[x],
                                                                        cell->low, cell->high));
  cell->sampled = true;
}

static void fill_workload(World *world, size_t i, unsigned traits) {
  Cell *cells = world->at[i];
  for (int x = 0; x < world->cells; x++) {
    for (int t = 0; t < x; t++)
      if (within(world, t, x)) cells[x].truth = fmax(cells[x].truth, cells[t].truth);
    cells[x].truth += (double)(random_between(0, 1) * random_between(0, 6));
  }
  CHECK_OK(allot_surfaces_limit(world->surfaces, i, world->steps[0], world->steps[world->cells - 1]));
  if (!(traits & NO_TOP)) measure(world, i, world->cells - 1, traits);
  for (int64_t left = random_between(2, 14); left > 0; left--) {
    int x = (int)random_between(0, world->cells - 1);
    if ((traits & FAILURES) && random_between(0, 2) == 0) {
      cells[x].failed = true;
      CHECK_OK(allot_surfaces_avoid(world->surfaces, i, world->steps[x]));
    } else {
      measure(world, i, x, traits);
    }
    /* Asking now and then makes the corners follow the samples, and not be built once. */
    if (random_between(0, 1) == 0) continue;
    allot_corner *corners = NULL;
    CHECK_OK(allot_surfaces_corners(world->surfaces, i, &corners, &(size_t){0}));
    free(corners);
  }
  if (world->resources == 1 || random_between(0, 2) == 0) measure(world, i, 0, traits);
  derive_cells(world, cells);
}

static World random_world(uint64_t seed, size_t resources) {
  static const int sides[] = {0, 12, 5, 3};
  seed_random(seed);
  World world = {.resources = resources, .side = sides[resources], .cells = 1};
  world.count = (size_t)random_between(1, MOST_WORKLOADS);
  world.min = random_between(0, 2);
  for (size_t r = 0; r < resources; r++) {
    for (int x = 0; x < MOST_CELLS; x++) world.steps[x][r] = world.min + x / world.cells % world.side;
    world.cells *= world.side;
    world.capacity[r] =
        (int64_t)world.count * world.min + random_between(1, (int64_t)world.count * (world.side - 1));
  }
  CHECK_OK(allot_surfaces_new(world.count, resources, world.capacity, &world.surfaces));
  for (size_t i = 0; i < world.count; i++) fill_workload(&world, i, (unsigned)(seed / 2 % ALL_TRAITS));
  return world;
}

static World several(uint64_t seed) {
  return random_world(seed, 2 + seed % 2);
}

static bool fits(const World *world, Split split) {
  for (size_t r = 0; r < world->resources; r++) {
    int64_t total = 0;
    for (size_t i = 0; i < world->count; i++) total += world->steps[split.cell[i]][r];
    if (total > world->capacity[r]) return false;
  }
  return true;
}

/* Steps to the next split that fits. The first is all zeros. */
static bool next_split(const World *world, Split *split) {
  for (;;) {
    size_t i = 0;
    while (i < world->count && ++split->cell[i] == world->cells) split->cell[i++] = 0;
    if (i == world->count) return false;
    if (fits(world, *split)) return true;
  }
}

static void write_split(const World *world, Split split, int64_t *row) {
  for (size_t i = 0; i < world->count; i++)
    memcpy(row + i * world->resources, world->steps[split.cell[i]], world->resources * sizeof *row);
}

static int cell_of(const World *world, const int64_t *steps) {
  int x = 0;
  while (x < world->cells && memcmp(world->steps[x], steps, world->resources * sizeof *steps) != 0) x++;
  CHECK(x < world->cells);
  return x % world->cells;
}

static Split read_split(const World *world, const int64_t *row) {
  Split split = {{0}};
  for (size_t i = 0; i < world->count; i++) split.cell[i] = cell_of(world, row + i * world->resources);
  CHECK(fits(world, split));
  return split;
}

static double value_of(const World *world, Split split) {
  double value = 0;
  for (size_t i = 0; i < world->count; i++) value += world->at[i][split.cell[i]].lower;
  return value;
}

/* -INFINITY if the rival can serve no witness. */
static double gain_of(const World *world, Split split, Split rival) {
  double total = 0;
  for (size_t i = 0; i < world->count; i++) {
    const Cell *theirs = &world->at[i][rival.cell[i]];
    double gain = theirs->upper - world->at[i][split.cell[i]].lower;
    if (within(world, rival.cell[i], split.cell[i])) gain = fmin(gain, 0);
    if (theirs->crash || gain == INFINITY) return -INFINITY;
    total += gain;
  }
  return total;
}

/* It gives up once the regret has reached `enough`. */
static double regret_of(const World *world, Split split, double enough) {
  double regret = 0;
  Split rival = {{0}};
  do regret = fmax(regret, gain_of(world, split, rival));
  while (regret < enough && next_split(world, &rival));
  return regret;
}

static double best_value(const World *world) {
  double best = -INFINITY;
  Split split = {{0}};
  do best = fmax(best, value_of(world, split));
  while (next_split(world, &split));
  return best;
}

static bool is_covered(const World *world, const Cell *cells, int bad, int x) {
  for (int t = 0; t < world->cells; t++)
    if (cells[t].sampled && !cells[t].dip && within(world, bad, t) && within(world, t, x)) return true;
  return false;
}

static void expect_safe(const World *world, Split split) {
  for (size_t i = 0; i < world->count; i++) {
    const Cell *cells = world->at[i];
    int x = split.cell[i];
    CHECK(isfinite(cells[x].lower) && isfinite(cells[x].upper) && !cells[x].dip && !cells[x].crash);
    for (int bad = 0; bad < world->cells; bad++)
      if ((cells[bad].dip || cells[bad].failed) && within(world, bad, x))
        CHECK(is_covered(world, cells, bad, x));
  }
}

typedef allot_status Solver(allot_surfaces *, const allot_options *, allot_result *, double *);

/* Solves, and holds the result to the brute force. The split goes in for an audit, and comes out. */
static allot_result solve(const World *world, Solver *solver, allot_options options, Split *split) {
  int64_t allocation[ROW], witness[ROW];
  allot_result result = {.allocation = allocation, .witness = witness};
  write_split(world, *split, allocation);
  CHECK_OK(solver(world->surfaces, &options, &result, (double[MOST_RESOURCES]){0}));
  *split = read_split(world, allocation);
  CHECK(!result.at_work_limit);
  CHECK_NEAR(result.regret, regret_of(world, *split, INFINITY));
  CHECK_NEAR(result.regret, result.witness_regret);
  CHECK_NEAR(result.witness_regret, gain_of(world, *split, read_split(world, witness)));
  CHECK_NEAR(result.value, value_of(world, *split));
  result.allocation = NULL;
  result.witness = NULL;
  return result;
}

static bool is_corner(const World *world, const Cell *cells, int x) {
  if (cells[x].crash || cells[x].upper == INFINITY) return false;
  for (int t = 0; t < x; t++)
    if (within(world, t, x) && !cells[t].crash && cells[t].upper == cells[x].upper) return false;
  return true;
}

static void expect_bounds_and_corners(const World *world) {
  for (size_t i = 0; i < world->count; i++) {
    const Cell *cells = world->at[i];
    size_t expected = 0, count = 0;
    for (int x = 0; x < world->cells; x++) {
      allot_spot spot;
      CHECK_OK(allot_surfaces_probe(world->surfaces, i, world->steps[x], &spot));
      CHECK(spot.lower == cells[x].lower && spot.upper == cells[x].upper);
      CHECK(spot.dip == cells[x].dip && spot.crash == cells[x].crash);
      if (spot.upper < INFINITY) {
        int ceiling = cell_of(world, spot.ceiling);
        CHECK(cells[ceiling].sampled && within(world, x, ceiling) && cells[ceiling].cap == spot.upper);
      }
      if (is_corner(world, cells, x)) expected++;
    }
    allot_corner *corners = NULL;
    CHECK_OK(allot_surfaces_corners(world->surfaces, i, &corners, &count));
    CHECK(count == expected);
    for (size_t k = 0; k < count; k++) {
      int x = cell_of(world, corners[k].amount);
      CHECK(is_corner(world, cells, x) && corners[k].gain == cells[x].upper);
    }
    free(corners);
  }
}

static void bounds_and_corners_are_those_of_the_definitions(void) {
  for (uint64_t seed = 0; seed < 640; seed++) {
    World world = several(seed);
    expect_bounds_and_corners(&world);
    allot_surfaces_free(world.surfaces);
  }
}

static void both_engines_find_the_max_regret_of_any_allocation(void) {
  int audits = 0;
  for (uint64_t seed = 0; seed < 640; seed++) {
    World world = several(seed);
    for (int attempt = 0; attempt < 12; attempt++) {
      Split split = {{0}};
      for (size_t i = 0; i < world.count; i++) split.cell[i] = (int)random_between(0, world.cells - 1);
      if (!fits(&world, split) || value_of(&world, split) == -INFINITY) continue;
      audits++;
      solve(&world, allot_surfaces_max_regret, (allot_options){.engine = ALLOT_KNAPSACK}, &split);
      solve(&world, allot_surfaces_max_regret, (allot_options){.engine = ALLOT_GLPK}, &split);

      int64_t row[ROW];
      write_split(&world, split, row);
      CHECK_OK(allot_surfaces_hand_out(world.surfaces, row));
      expect_safe(&world, read_split(&world, row));
      CHECK(value_of(&world, read_split(&world, row)) == value_of(&world, split));
    }
    allot_surfaces_free(world.surfaces);
  }
  CHECK(audits > 500);
}

static void expect_true_floor(const World *world, double floor) {
  Split split = {{0}};
  do
    if (value_of(world, split) > -INFINITY) CHECK(regret_of(world, split, floor) >= floor - 1e-7);
  while (next_split(world, &split));
}

static double true_value(const World *world, Split split) {
  double value = 0;
  for (size_t i = 0; i < world->count; i++) value += world->at[i][split.cell[i]].truth;
  return value;
}

static void expect_true_loss_within(const World *world, Split split, double regret) {
  Split rival = {{0}};
  do CHECK(true_value(world, rival) - true_value(world, split) <= regret);
  while (next_split(world, &rival));
}

static void solutions_are_safe_and_their_regrets_and_floors_are_true(void) {
  double regrets = 0, floors = 0, starts = 0;
  for (uint64_t seed = 0; seed < 128; seed++) {
    World world = several(seed);
    if (best_value(&world) > -INFINITY) {
      Split split = {{0}};
      allot_options options = {.engine = seed % 7 == 0 ? ALLOT_GLPK : ALLOT_KNAPSACK};
      allot_result start = solve(&world, allot_surfaces_best_value, options, &split);
      CHECK(start.value == best_value(&world));
      expect_safe(&world, split);
      allot_options quick = {.engine = options.engine, .quick = true, .target = 0.9 * start.regret};
      CHECK(solve(&world, allot_surfaces_minimax, quick, &split).regret <= start.regret);
      expect_safe(&world, split);
      allot_result best = solve(&world, allot_surfaces_minimax, options, &split);
      CHECK(best.regret_floor <= best.regret && best.regret <= start.regret);
      expect_safe(&world, split);
      expect_true_floor(&world, best.regret_floor);
      if (seed / 2 % ALL_TRAITS <= NOISE) expect_true_loss_within(&world, split, best.regret);
      starts += start.regret;
      regrets += best.regret;
      floors += best.regret_floor;
    }
    allot_surfaces_free(world.surfaces);
  }
  CHECK(regrets < starts);
  CHECK(floors > regrets / 2);
}

static bool any_crashes(const World *world, Split split) {
  for (size_t i = 0; i < world->count; i++)
    if (world->at[i][split.cell[i]].crash) return true;
  return false;
}

static void a_split_is_found_exactly_when_one_exists(void) {
  int without_samples = 0, without_corners = 0;
  for (uint64_t seed = 0; seed < 640; seed++) {
    World world = several(seed);
    int64_t row[ROW];
    bool found = false;
    CHECK_OK(allot_surfaces_find_split(world.surfaces, row, &found));
    CHECK(found == (best_value(&world) > -INFINITY));
    if (found) {
      expect_safe(&world, read_split(&world, row));
    } else {
      without_samples++;
      allot_result result = {.allocation = row, .witness = (int64_t[ROW]){0}};
      CHECK(allot_surfaces_minimax(world.surfaces, NULL, &result, (double[MOST_RESOURCES]){0}) ==
            ALLOT_NO_SPLIT);
    }
    Split split = {{0}};
    while (any_crashes(&world, split) && next_split(&world, &split)) continue;
    CHECK_OK(allot_surfaces_cheapest_corners(world.surfaces, row, &found));
    CHECK(found == !any_crashes(&world, split));
    if (found)
      CHECK(!any_crashes(&world, read_split(&world, row)));
    else
      without_corners++;
    allot_surfaces_free(world.surfaces);
  }
  CHECK(without_samples > 0 && without_corners > 0);
}

static void one_resource_has_the_regret_of_a_sample_set(void) {
  for (uint64_t seed = 0; seed < 300; seed++) {
    World world = random_world(seed, 1);
    allot_samples *samples = NULL;
    CHECK_OK(allot_samples_new(world.count, world.capacity[0], &samples));
    for (size_t i = 0; i < world.count; i++)
      for (int x = 0; x < world.cells; x++) {
        const Cell *cell = &world.at[i][x];
        if (cell->sampled) CHECK_OK(allot_add(samples, i, world.steps[x][0], cell->low, cell->high));
        if (cell->failed) CHECK_OK(allot_avoid(samples, i, world.steps[x][0]));
      }
    allot_result expected = {.allocation = (int64_t[ROW]){0}, .witness = (int64_t[ROW]){0}};
    CHECK_OK(allot_minimax(samples, NULL, &expected));
    Split split = {{0}};
    CHECK(solve(&world, allot_surfaces_minimax, (allot_options){0}, &split).regret == expected.regret);
    CHECK(solve(&world, allot_surfaces_max_regret, (allot_options){0}, &split).regret == expected.regret);
    allot_samples_free(samples);
    allot_surfaces_free(world.surfaces);
  }
}

static bool always(void *context) {
  (void)context;
  return true;
}

/* Gains that follow the costs closely make a packing hard. */
static void a_solve_that_is_cut_short_never_understates_the_regret(void) {
  enum { COUNT = 12 };
  int cut_short = 0;
  for (uint64_t seed = 0; seed < 10; seed++) {
    seed_random(seed);
    allot_surfaces *surfaces = NULL;
    CHECK_OK(allot_surfaces_new(COUNT, 2, (int64_t[]){2000, 2000}, &surfaces));
    for (size_t i = 0; i < COUNT; i++)
      for (int j = 0; j < 8; j++) {
        int64_t amount[] = {j ? random_between(1, 1000) : 0, j ? random_between(1, 1000) : 0};
        double utility = (double)(amount[0] + amount[1]);
        CHECK_OK(allot_surfaces_revise(surfaces, i, amount, utility, utility));
      }
    allot_result full = {.allocation = (int64_t[2 * COUNT]){0}, .witness = (int64_t[2 * COUNT]){0}},
                 cut = full;
    double prices[2];
    CHECK_OK(allot_surfaces_max_regret(surfaces, NULL, &full, prices));
    CHECK_OK(allot_surfaces_max_regret(surfaces, &(allot_options){.should_stop = always}, &cut, prices));
    CHECK(!full.at_work_limit && cut.regret >= full.regret && cut.witness_regret <= full.regret);
    CHECK(cut.at_work_limit || cut.regret == full.regret);
    if (cut.at_work_limit) cut_short++;

    CHECK_OK(allot_surfaces_minimax(surfaces, &(allot_options){.should_stop = always}, &cut, prices));
    CHECK_OK(allot_surfaces_max_regret(surfaces, NULL, &full, prices)); /* They share the allocation. */
    CHECK(cut.regret >= full.regret);
    allot_surfaces_free(surfaces);
  }
  CHECK(cut_short > 0);
}

enum { COPY, ADD, AVOID, CORNERS, CHOICES, SPLIT, CHEAPEST, QUICK, MINIMAX, OPERATIONS };

static allot_status operate(int operation, const World *world) {
  int64_t row[ROW];
  allot_result result = {.allocation = row, .witness = (int64_t[ROW]){0}};
  allot_surfaces *surfaces = world->surfaces, *copy = NULL;
  allot_corner *corners = NULL;
  const int64_t *top = world->steps[world->cells - 1];
  double prices[MOST_RESOURCES];
  allot_status status = ALLOT_OK;
  if (operation == COPY) status = allot_surfaces_copy(surfaces, &copy);
  if (operation == ADD) status = allot_surfaces_revise(surfaces, 0, top, 99, 99);
  if (operation == AVOID) status = allot_surfaces_avoid(surfaces, 0, top);
  if (operation == CORNERS) status = allot_surfaces_corners(surfaces, 0, &corners, &(size_t){0});
  if (operation == CHOICES) status = allot_surfaces_choices(surfaces, 0, top, &corners, &(size_t){0});
  if (operation == SPLIT) status = allot_surfaces_find_split(surfaces, row, &(bool){false});
  if (operation == CHEAPEST) status = allot_surfaces_cheapest_corners(surfaces, row, &(bool){false});
  if (operation == QUICK)
    status = allot_surfaces_minimax(surfaces, &(allot_options){.quick = true}, &result, prices);
  if (operation == MINIMAX) status = allot_surfaces_minimax(surfaces, NULL, &result, prices);
  CHECK(status == ALLOT_OK || (!copy && !corners));
  allot_surfaces_free(copy);
  free(corners);
  return status;
}

static void each_failed_allocation_is_an_error_that_changes_and_leaks_nothing(void) {
  long failed[OPERATIONS] = {0};
  for (uint64_t seed = 0; seed < 96; seed += 5)
    for (int operation = 0; operation < OPERATIONS; operation++) {
      bool was_refused = true;
      for (long successes = 0; was_refused; successes++) {
        long before = live_blocks;
        World world = random_world(seed, 1 + seed % 3);
        allot_surfaces *roomy = world.surfaces;
        CHECK_OK(allot_surfaces_copy(roomy, &world.surfaces)); /* A copy has no spare room. */
        allot_surfaces_free(roomy);
        allocations_left = successes;
        allot_status status = operate(operation, &world);
        was_refused = allocations_left < 0;
        allocations_left = -1;
        CHECK(was_refused == (status == ALLOT_NO_MEMORY));
        if (was_refused) {
          failed[operation]++;
          expect_bounds_and_corners(&world);
        }
        allot_surfaces_free(world.surfaces);
        CHECK(live_blocks == before);
      }
    }
  for (int operation = 0; operation < OPERATIONS; operation++) CHECK(failed[operation] > 0);
}

static void bad_arguments_are_refused(void) {
  allot_surfaces *surfaces = NULL;
  const int64_t capacity[] = {4, 4, 4, 4, 4}, low[] = {1, 1}, high[] = {3, 3};
  CHECK(allot_surfaces_new(1, 5, capacity, &surfaces) == ALLOT_BAD_RESOURCES);
  CHECK(allot_surfaces_new(0, 2, capacity, &surfaces) == ALLOT_BAD_WORKLOAD);
  CHECK(allot_surfaces_new(1, 2, (int64_t[]){1, -1}, &surfaces) == ALLOT_BAD_AMOUNT);
  CHECK_OK(allot_surfaces_new(2, 2, capacity, &surfaces));
  CHECK(allot_surfaces_limit(surfaces, 0, high, low) == ALLOT_BAD_AMOUNT);
  CHECK_OK(allot_surfaces_limit(surfaces, 0, low, high));
  CHECK(allot_surfaces_add(surfaces, 0, capacity, 0, 0) == ALLOT_BAD_AMOUNT);
  CHECK(allot_surfaces_add(surfaces, 2, low, 0, 0) == ALLOT_BAD_WORKLOAD);
  CHECK(allot_surfaces_add(surfaces, 0, low, NAN, NAN) == ALLOT_BAD_UTILITY);
  CHECK_OK(allot_surfaces_add(surfaces, 0, low, 0, 0));
  CHECK(allot_surfaces_add(surfaces, 0, low, 0, 0) == ALLOT_ALREADY_SAMPLED);
  CHECK_OK(allot_surfaces_add(surfaces, 1, high, 0, 0));
  CHECK(allot_surfaces_hand_out(surfaces, (int64_t[]){1, 1, 2, 3}) == ALLOT_BAD_AMOUNT);
  CHECK(allot_surfaces_hand_out(surfaces, (int64_t[]){1, 2, 3, 3}) == ALLOT_OVER_CAPACITY);
  CHECK(allot_surfaces_minimax(surfaces, &(allot_options){.solver = ALLOT_EXACT}, NULL, NULL) ==
        ALLOT_BAD_OPTION);
  allot_surfaces_free(surfaces);
}

void test_surfaces(void) {
  RUN(bounds_and_corners_are_those_of_the_definitions);
  RUN(both_engines_find_the_max_regret_of_any_allocation);
  RUN(solutions_are_safe_and_their_regrets_and_floors_are_true);
  RUN(a_split_is_found_exactly_when_one_exists);
  RUN(one_resource_has_the_regret_of_a_sample_set);
  RUN(a_solve_that_is_cut_short_never_understates_the_regret);
  RUN(each_failed_allocation_is_an_error_that_changes_and_leaks_nothing);
  RUN(bad_arguments_are_refused);
}
