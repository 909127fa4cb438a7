// Times QuantLib. Reads numbers; writes the seconds a call, and then the answers.

#include <ql/exercise.hpp>
#include <ql/math/distributions/bivariatenormaldistribution.hpp>
#include <ql/pricingengines/basket/stulzengine.hpp>
#include <ql/quotes/simplequote.hpp>
#include <ql/termstructures/volatility/equityfx/blackconstantvol.hpp>
#include <ql/termstructures/yield/flatforward.hpp>
#include <ql/time/calendars/nullcalendar.hpp>
#include <ql/time/daycounters/actual365fixed.hpp>

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <iostream>
#include <iterator>
#include <string>
#include <vector>

using namespace QuantLib;
using Numbers = std::vector<double>;

// In the best of seven rounds of 50 ms or more.
template <typename Work> double seconds(Work work) {
    auto round = [&](long calls) {
        const auto start = std::chrono::steady_clock::now();
        for (long call = 0; call < calls; ++call) work();
        return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    };
    long calls = 1;
    while (round(calls) < 0.05) calls *= 2;
    double best = round(calls);
    for (int more = 0; more < 6; ++more) best = std::min(best, round(calls));
    return best / static_cast<double>(calls);
}

// The correlation, then pairs of limits. A call is all the pairs.
Numbers bivariate(const Numbers& input) {
    const BivariateCumulativeNormalDistributionWe04DP joint(input[0]);
    Numbers output(1 + input.size() / 2);
    output[0] = seconds([&] {
        for (size_t pair = 1; pair < output.size(); ++pair) output[pair] = joint(input[2 * pair - 1], input[2 * pair]);
    });
    return output;
}

// Term, rate, an unused number, correlation, and each fund's spot, drift and volatility.
// Only the engine is timed: the instrument and the curves are built once.
Numbers stulz(const Numbers& input) {
    const Date today(1, January, 2025);
    const Actual365Fixed days;
    Settings::instance().evaluationDate() = today;
    auto flat = [&](double rate) { return Handle<YieldTermStructure>(ext::make_shared<FlatForward>(today, rate, days)); };
    auto fund = [&](size_t first) {
        const Handle<Quote> spot(ext::make_shared<SimpleQuote>(input[first]));
        const Handle<BlackVolTermStructure> volatility(
            ext::make_shared<BlackConstantVol>(today, NullCalendar(), input[first + 2], days));
        return ext::make_shared<BlackScholesMertonProcess>(spot, flat(0.0), flat(input[1]), volatility);
    };
    // The best of two funds is a call on their maximum with next to no strike.
    BasketOption option(ext::make_shared<MaxBasketPayoff>(ext::make_shared<PlainVanillaPayoff>(Option::Call, 1e-9)),
                        ext::make_shared<EuropeanExercise>(today + static_cast<int>(365 * input[0])));
    option.setPricingEngine(ext::make_shared<StulzEngine>(fund(4), fund(7), input[3]));
    return {seconds([&] { option.recalculate(); }), option.NPV()};
}

int main(int count, char** arguments) {
    if (count != 2) return 2;
    const Numbers input{std::istream_iterator<double>(std::cin), std::istream_iterator<double>()};
    for (double number : std::string(arguments[1]) == "stulz" ? stulz(input) : bivariate(input)) {
        std::printf("%.17g\n", number);
    }
}
