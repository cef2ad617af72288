/* Knapsacks with enough items to take several passes, against a table over every capacity. */
#include "check.h"
#include "knapsack/knapsack.h"

#include <string.h>

enum { CAPACITY = 2000, AMPLE_EFFORT = 100000000 };

typedef struct {
  int64_t groups, items, widest; /* The most steps between two items. */
  int64_t divisible;             /* How many of the groups are. */
  uint64_t effort;
  int at_the_limit;
} Family;

static void offer(double *best, const double *before, int64_t cost, double gain) {
  for (int64_t c = cost; c <= CAPACITY; c++) best[c] = fmax(best[c], before[c - cost] + gain);
}

/* Gains scatter around one slope, so that many items are near-ties. Even costs keep an odd capacity unfilled.
 */
static void add_whole_group(Knapsack *sack, const Family *family, double scatter, double *best) {
  double before[CAPACITY + 1];
  memcpy(before, best, sizeof before);
  knapsack_add_group(sack, false);
  knapsack_add_item(sack, 0, 0);
  for (int64_t cost = 0, k = 1; k < family->items; k++) {
    cost += 2 * random_between(1, family->widest / 2);
    double gain = (double)cost + scatter * (random_fraction() - 0.5);
    knapsack_add_item(sack, cost, gain);
    offer(best, before, cost, gain);
  }
}

/* The table is offered every step of a concave curve, and the knapsack only its corners. */
static void add_divisible_group(Knapsack *sack, double scatter, double *best) {
  double before[CAPACITY + 1], slope = 1 + scatter / 20;
  memcpy(before, best, sizeof before);
  Item reached = {0, 0};
  knapsack_add_group(sack, true);
  knapsack_add_item(sack, 0, 0);
  for (int corner = 0; corner < 4; corner++) {
    for (int64_t steps = random_between(1, 4); steps > 0; steps--) {
      reached = (Item){reached.cost + 1, reached.gain + slope};
      offer(best, before, reached.cost, reached.gain);
    }
    knapsack_add_item(sack, reached.cost, reached.gain);
    slope *= 1 - random_fraction() * fmin(scatter, 1) / 4;
  }
}

static double earned_in_group(const Knapsack *sack, size_t index) {
  const Group *group = &sack->groups.at[index];
  int64_t cost = sack->costs.at[index];
  const Item *top = &sack->items.at[group->first];
  while (top->cost < cost) top++;
  if (top->cost == cost) return top->gain;
  CHECK(group->divisible);
  return top->gain -
         (top->gain - top[-1].gain) * (double)(top->cost - cost) / (double)(top->cost - top[-1].cost);
}

static void compare_at_several_capacities(Job *job, void *context) {
  Family *family = context;
  Knapsack sack = {.job = job, .effort = family->effort};
  double best[CAPACITY + 1] = {0}, scatter = pow(10, (double)random_between(-4, 1));
  for (int64_t i = 0; i < family->groups; i++) {
    if (i < family->divisible)
      add_divisible_group(&sack, scatter, best);
    else
      add_whole_group(&sack, family, scatter, best);
  }
  for (int turn = 0; turn < 8; turn++) {
    int64_t capacity = random_between(0, CAPACITY), spent = 0;
    knapsack_solve(&sack, capacity);
    double earned = 0;
    for (size_t i = 0; i < sack.groups.count; i++) {
      spent += sack.costs.at[i];
      earned += earned_in_group(&sack, i);
    }
    CHECK(spent <= capacity);
    CHECK_NEAR(earned, sack.gain);
    CHECK(sack.bound >= best[capacity] - 1e-7);
    if (sack.bound == sack.gain) CHECK_NEAR(sack.gain, best[capacity]);
    family->at_the_limit += sack.bound > sack.gain;
  }
}

/* Returns how many solves ended at the work limit. */
static int compare_family(Family family) {
  for (uint64_t seed = 0; seed < 30; seed++) {
    seed_random(seed);
    CHECK_OK(job_run(NULL, compare_at_several_capacities, &family));
  }
  return family.at_the_limit;
}

static void many_groups_of_near_ties_match_the_table(void) {
  CHECK(compare_family((Family){.groups = 40, .items = 8, .widest = 30, .effort = AMPLE_EFFORT}) == 0);
}

static void a_few_long_groups_match_the_table(void) {
  for (int64_t groups = 2; groups <= 4; groups++)
    CHECK(compare_family((Family){.groups = groups, .items = 120, .widest = 16, .effort = AMPLE_EFFORT}) ==
          0);
}

static void divisible_groups_among_near_ties_match_the_table(void) {
  Family mixed = {.groups = 8, .items = 40, .widest = 30, .divisible = 2, .effort = AMPLE_EFFORT};
  CHECK(compare_family(mixed) == 0);
}

static void a_pass_that_is_cut_short_leaves_a_true_bound(void) {
  CHECK(compare_family((Family){.groups = 16, .items = 30, .widest = 12}) > 20);
}

void test_knapsack(void) {
  RUN(many_groups_of_near_ties_match_the_table);
  RUN(a_few_long_groups_match_the_table);
  RUN(divisible_groups_among_near_ties_match_the_table);
  RUN(a_pass_that_is_cut_short_leaves_a_true_bound);
}
