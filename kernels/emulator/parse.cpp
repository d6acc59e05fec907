// Reads the PTX that NVRTC writes for our kernels.

#include <cstdio>
#include <cstring>
#include <set>
#include <sstream>

#include "ptx.h"

namespace {
using Words = std::vector<std::string>;

const Actions& actions() {
    static const Actions all = [] {
        Actions all;
        add_arithmetic(all);
        add_accesses(all);
        return all;
    }();
    return all;
}

// Punctuation tells nothing that an opcode does not.
Words words_of(std::string line) {
    line = line.substr(0, line.find("//"));
    for (char& letter : line) letter = strchr(",;{}[]()|", letter) ? ' ' : letter;
    std::istringstream stream(line);
    Words words;
    for (std::string word; stream >> word;) words.push_back(word);
    return words;
}

// Blocks run one at a time, so that caches make no difference.
std::string without_cache_hints(std::string opcode) {
    for (std::string hint : {".volatile", ".nc", ".uni"}) {
        if (size_t at = opcode.find(hint); at != std::string::npos) opcode.erase(at, hint.size());
    }
    return opcode;
}

class KernelReader {
    Kernel& kernel;
    std::map<std::string, uint32_t> registers = {{"%tid.x", THREAD}, {"%ctaid.x", BLOCK}, {"%nctaid.x", BLOCK_COUNT}};
    std::map<std::string, uint64_t> symbols;
    std::map<std::string, uint32_t> labels;
    std::map<uint32_t, std::string> branches;
    Words opcodes;
    uint32_t parameter_bytes = 0;

    uint32_t register_for(const std::string& word) {
        auto [entry, is_new] = registers.emplace(word, kernel.register_count);
        if (!is_new) return entry->second;
        if (symbols.count(word)) {
            kernel.constants.emplace_back(entry->second, symbols[word]);
        } else if (word.starts_with("0f") || word.starts_with("0d")) {
            kernel.constants.emplace_back(entry->second, std::stoull(word.substr(2), nullptr, 16));
        } else if (isdigit(word[0]) || word[0] == '-') {
            kernel.constants.emplace_back(entry->second, std::stoull(word, nullptr, 0));
        }
        return kernel.register_count++;
    }

    // `.align 8 .b8 name 16`, or `.u32 name`.
    static std::pair<std::string, uint32_t> declared(const Words& words) {
        if (isdigit(words.back()[0])) return {words[words.size() - 2], std::stoul(words.back())};
        return {words.back(), std::stoul(words[words.size() - 2].substr(2)) / 8};
    }

    // Turns an addition into a fused one, if a multiplication in the same straight run feeds it.
    void fuse(uint32_t at, const std::set<uint32_t>& run_starts) {
        const Instruction& sum = kernel.code[at];
        std::string type = opcodes[at].substr(3);
        if (!(opcodes[at].starts_with("add") || opcodes[at].starts_with("sub")) || (type != ".f32" && type != ".f64")) return;
        std::set<uint32_t> written;
        for (uint32_t before = at; !run_starts.count(before) && before-- > 0;) {
            const Instruction& product = kernel.code[before];
            const uint32_t* factors = product.operands + 1;
            written.insert(product.operands[0]);
            for (uint32_t side : {1, 2}) {
                if (product.operands[0] != sum.operands[side]) continue;
                if (opcodes[before] != "mul" + type || product.guard || written.count(factors[0]) || written.count(factors[1])) return;
                Instruction& fused = kernel.fused_code[at];
                const char* name = opcodes[at][0] == 'a' ? "fma.rn" : side == 1 ? "product_less" : "less_product";
                fused.action = actions().at(name + type);
                fused.operands[1] = factors[0], fused.operands[2] = factors[1], fused.operands[3] = sum.operands[3 - side];
                return;
            }
        }
    }

public:
    explicit KernelReader(Kernel& kernel) : kernel(kernel) {}

    void directive(const Words& words) {
        if (words[0] == ".param") {
            auto [name, size] = declared(words);
            kernel.parameters.push_back({uint32_t(symbols[name] = parameter_bytes), size});
            parameter_bytes += (size + 15) / 16 * 16;
        } else if (words[0] == ".shared") {
            auto [name, size] = declared(words);
            kernel.shared_sizes.push_back(size);
            symbols[name] = kernel.shared_sizes.size() << SHARED_WINDOW_BIT;
        } else if (words[0] == ".maxntid") {
            kernel.most_threads = std::stoul(words[1]);
        }
    }

    void label(const std::string& word) { labels[word.substr(0, word.size() - 1)] = kernel.code.size(); }

    // `matches` counts the instructions that have the opcode which a test wants changed.
    bool instruction(Words words, uint32_t line, long& matches) {
        Instruction next;
        next.line = line;
        if (words[0][0] == '@') {
            next.is_guard_negated = words[0][1] == '!';
            next.guard = register_for(words[0].substr(1 + next.is_guard_negated));
            words.erase(words.begin());
        }
        if (words[0] == orders.changed_opcode && matches++ == orders.changed_number) words[0] = orders.new_opcode;
        std::string opcode = without_cache_hints(words[0]);
        if (opcode == "nothing") return true;
        if (opcode == "mov.b64" && words.size() == 4) opcode = words[1].starts_with("%rd") || words[1].starts_with("%fd") ? "pack" : "unpack";
        if (opcode == "bra") {
            next.flow = Flow::BRANCH;
            branches[kernel.code.size()] = words[1];
        } else if (opcode == "ret" || opcode == "bar.sync") {
            next.flow = opcode == "ret" ? Flow::RETURN : Flow::BARRIER;
        } else if (actions().count(opcode) && words.size() <= 1 + std::size(next.operands)) {
            next.action = actions().at(opcode);
            if (opcode.find(".sync.") != std::string::npos) next.flow = Flow::WITH_WHOLE_WARP;
            for (size_t at = 1; at < words.size(); at++) {
                size_t plus = words[at].find('+');
                if (plus != std::string::npos) next.offset = std::stol(words[at].substr(plus + 1));
                next.operands[next.operand_count++] = register_for(words[at].substr(0, plus));
            }
        } else {
            fprintf(stderr, "st3d emulator: cannot execute %s in line %u\n", opcode.c_str(), line);
            return false;
        }
        kernel.code.push_back(next);
        opcodes.push_back(opcode);
        return true;
    }

    void finish() {
        std::set<uint32_t> run_starts;
        for (auto& [at, label] : branches) run_starts.insert(kernel.code[at].offset = labels.at(label));
        kernel.fused_code = kernel.code;
        for (uint32_t at = 0; at < kernel.code.size(); at++) fuse(at, run_starts);
    }
};
}  // namespace

Module* parse(const std::string& ptx) {
    Module module;
    std::vector<KernelReader> readers;
    std::istringstream lines(ptx);
    uint32_t number = 0;
    long matches = 0;
    for (std::string line; std::getline(lines, line);) {
        Words words = words_of(line);
        number++;
        if (words.size() >= 3 && words[1] == ".entry") {
            module[words[2]].name = words[2];
            readers.emplace_back(module[words[2]]);
        } else if (words.empty() || readers.empty()) {
            continue;
        } else if (words[0][0] == '.') {
            readers.back().directive(words);
        } else if (words[0].back() == ':') {
            readers.back().label(words[0]);
        } else if (!readers.back().instruction(words, number, matches)) {
            return nullptr;
        }
    }
    for (KernelReader& reader : readers) reader.finish();
    return new Module(std::move(module));
}
