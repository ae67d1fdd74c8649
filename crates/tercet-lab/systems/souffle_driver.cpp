// Runs the C++ that Soufflé generates from rules.dl on one thread, phase by phase.

#define __EMBEDDED_SOUFFLE__
#include "rules.cpp"

#include <chrono>
#include <fstream>

int main(int, char** arguments) {
    using Clock = std::chrono::steady_clock;
    std::ofstream log(arguments[1]);
    auto since = Clock::now();
    auto lap = [&](const char* phase) {
        auto now = Clock::now();
        log << phase << ' ' << std::chrono::duration<double>(now - since).count() << std::endl;
        since = now;
    };
    souffle::SouffleProgram* program = souffle::ProgramFactory::newInstance("rules");
    program->setNumThreads(1);
    lap("load_rules");
    program->loadAll(".");
    lap("read_data");
    program->run();
    lap("query");
    program->printAll(".");
    lap("write_results");
}
