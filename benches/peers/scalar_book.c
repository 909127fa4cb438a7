/* A book of monthly policies with a roll-up, a yearly ratchet and dynamic lapses, as a plain scalar loop.
 *
 * Reads numbers: the Terms, the yearly lapse rates and surrender charges, each scenario's growth factors by month and
 * asset, and then each Policy. Writes the seconds that the loop took, and each policy's benefits, guarantee cost and
 * income. The scenarios, the discount factors and a policy's death rates are ready before its paths are run.
 */

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { ASSETS = 5, YEARS = 15, MONTHS = 12 * YEARS };

typedef struct {
    double scenarios, policies, rate, fee, roll_up, makeham_a, makeham_b, makeham_c;
} Terms;

typedef struct {
    double age, base, funds[ASSETS];
} Policy;

typedef struct {
    double benefits, guarantee_cost, income;
} Values;

static Terms terms;
static double lapse_rates[YEARS], charges[YEARS], discounts[MONTHS];

static void read_numbers(void *place, size_t bytes) {
    for (size_t index = 0; index < bytes / sizeof(double); index++) {
        if (scanf("%lf", (double *)place + index) != 1) exit(EXIT_FAILURE);
    }
}

static double larger(double one, double other) { return one > other ? one : other; }
static double smaller(double one, double other) { return one < other ? one : other; }

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

static Values value(const Policy *policy, const double *growths) {
    double investment = 0, weights[ASSETS], death_shares[MONTHS];
    for (int asset = 0; asset < ASSETS; asset++) investment += policy->funds[asset];
    for (int asset = 0; asset < ASSETS; asset++) weights[asset] = policy->funds[asset] / investment;
    for (int month = 0; month < MONTHS; month++) {
        double c = terms.makeham_c, ageing = pow(c, policy->age + month / 12.0) * expm1(log(c) / 12) / log(c);
        death_shares[month] = -expm1(-terms.makeham_a / 12 - terms.makeham_b * ageing);
    }
    const double fee_share = -expm1(-terms.fee / 12), roll_up = exp(terms.roll_up / 12);
    Values sums = {0, 0, 0};
    for (int scenario = 0; scenario < terms.scenarios; scenario++) {
        double fund = investment, rolled = policy->base, high = policy->base, in_force = 1;
        for (int month = 0; month < MONTHS; month++, growths += ASSETS) {
            double growth = 0, discount = discounts[month];
            for (int asset = 0; asset < ASSETS; asset++) growth += weights[asset] * growths[asset];
            fund *= growth;
            rolled *= roll_up;
            double fee = fund * fee_share, guarantee = larger(rolled, high);
            fund -= fee;
            sums.income += discount * in_force * fee;

            /* Those who die in the last month and those who reach its end are paid alike. */
            double ending = month + 1 < MONTHS ? in_force * death_shares[month] : in_force;
            double paid = larger(fund, guarantee);
            in_force -= ending;
            sums.benefits += discount * ending * paid;
            sums.guarantee_cost += discount * ending * (paid - fund);

            double factor = smaller(1, larger(0.5, 1 - 1.25 * (guarantee / fund - 1.1)));
            double leaving = in_force * (1 - pow(1 - lapse_rates[month / 12] * factor, 1.0 / 12));
            double charge = charges[month / 12] * fund;
            in_force -= leaving;
            sums.benefits += discount * leaving * (fund - charge);
            sums.income += discount * leaving * charge;
            if (month % 12 == 11) high = larger(high, fund);
        }
    }
    const double count = terms.scenarios;
    return (Values){sums.benefits / count, sums.guarantee_cost / count, sums.income / count};
}

int main(void) {
    read_numbers(&terms, sizeof terms);
    read_numbers(lapse_rates, sizeof lapse_rates);
    read_numbers(charges, sizeof charges);
    const size_t count = (size_t)terms.policies, bytes = (size_t)terms.scenarios * MONTHS * ASSETS * sizeof(double);
    double *growths = malloc(bytes);
    Policy *policies = malloc(count * sizeof *policies);
    Values *values = malloc(count * sizeof *values);
    if (!growths || !policies || !values) return EXIT_FAILURE;
    read_numbers(growths, bytes);
    read_numbers(policies, count * sizeof *policies);
    for (int month = 0; month < MONTHS; month++) discounts[month] = exp(-terms.rate * (month + 1) / 12);

    const double start = now();
    for (size_t index = 0; index < count; index++) values[index] = value(&policies[index], growths);
    printf("%.17g\n", now() - start);
    for (size_t index = 0; index < count; index++) {
        printf("%.17g %.17g %.17g\n", values[index].benefits, values[index].guarantee_cost, values[index].income);
    }
    return EXIT_SUCCESS;
}
