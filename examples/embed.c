/* Embeds allot's core in a C program. Once allot is installed:
 *   cc embed.c $(pkg-config --cflags --libs allot) */
#include <allot.h>
#include <inttypes.h>
#include <stdio.h>

int main(void) {
  static const struct {
    size_t workload;
    int64_t amount;
    double utility;
  } measured[] = {{0, 0, 0}, {0, 60, 6}, {0, 100, 7}, {1, 0, 0}, {1, 40, 3}, {1, 100, 5}};

  allot_samples *samples = NULL;
  allot_status status = allot_samples_new(2, 100, &samples);
  for (size_t k = 0; status == ALLOT_OK && k < sizeof measured / sizeof *measured; k++)
    status = allot_add(samples, measured[k].workload, measured[k].amount, measured[k].utility,
                       measured[k].utility);

  int64_t allocation[2], witness[2];
  allot_result result = {.allocation = allocation, .witness = witness};
  if (status == ALLOT_OK) status = allot_minimax(samples, NULL, &result);
  allot_samples_free(samples);

  if (status != ALLOT_OK) {
    fprintf(stderr, "%s\n", allot_status_message(status));
    return 1;
  }
  printf("split %" PRId64 " and %" PRId64 ", value %g, regret %g\n", allocation[0], allocation[1],
         result.value, result.regret);
  return 0;
}
