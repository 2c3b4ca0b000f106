// What both dialects need around ANTLR's runtime.
#pragma once

#include <antlr4-runtime.h>

#include <memory>
#include <mutex>
#include <string>
#include <string_view>
#include <vector>

#include "compiler/text/source.hpp"
#include "compiler/text/unicode.hpp"
#include "runtime/support/fork_guard.hpp"

namespace odec::compiler::syntax {

using antlr4::Token;
using Tokens = std::vector<std::unique_ptr<Token>>;

/// All parsers share the runtime's caches and counters, and version 4.9 does not guard every one of them.
class AntlrLock {
    static inline std::recursive_mutex mutex_;
    ForkGuard guard_;
    std::scoped_lock<std::recursive_mutex> lock_{mutex_};
};

/// Ends the reading of one statement.
struct Fault {
    Offset at;
    std::string message;
};

/// What a parser throws at the first token that does not fit.
struct Mismatch {
    const Token* found;
    antlr4::misc::IntervalSet expected;
};

inline Offset start_of(const Token* token) { return static_cast<Offset>(token->getStartIndex()); }
inline Offset end_of(const Token* token) { return static_cast<Offset>(token->getStopIndex() + 1); }

/// Text that is already decoded, without the copy that ANTLRInputStream makes.
class Characters : public antlr4::CharStream {
public:
    explicit Characters(std::u32string_view text = {}) : text_(text) {}

    void consume() override { ++at_; }
    std::size_t LA(ssize_t ahead) override {
        const std::size_t at = at_ + (ahead > 0 ? ahead - 1 : ahead);
        return at < text_.size() ? text_[at] : EOF;
    }
    ssize_t mark() override { return -1; }
    void release(ssize_t /*marker*/) override {}
    std::size_t index() override { return at_; }
    void seek(std::size_t index) override { at_ = index; }
    std::size_t size() override { return text_.size(); }
    [[nodiscard]] std::string getSourceName() const override { return {}; }
    std::string getText(const antlr4::misc::Interval& part) override {
        return to_utf8(text_.substr(std::min<std::size_t>(part.a, text_.size()), part.length()));
    }
    [[nodiscard]] std::string toString() const override { return to_utf8(text_); }

    [[nodiscard]] std::u32string_view of(const Token* token) const {
        return text_.substr(start_of(token), end_of(token) - start_of(token));
    }

private:
    std::u32string_view text_;
    std::size_t at_ = 0;
};

inline std::unique_ptr<Token> make_token(std::size_t type, std::size_t start, std::size_t end) {
    auto token = std::make_unique<antlr4::CommonToken>(type, "?");
    token->setStartIndex(start);
    token->setStopIndex(end - 1);
    return token;
}

/// A generated parser that is given one list of tokens after another. It fills in the grammar's labels only.
template <class Generated>
class ListParser {
public:
    ListParser() : parser_(nullptr) {
        parser_.removeErrorListeners();
        parser_.setBuildParseTree(false);
        parser_.setErrorHandler(std::make_shared<GiveUp>());
        parser_.template getInterpreter<antlr4::atn::ParserATNSimulator>()->setPredictionMode(
            antlr4::atn::PredictionMode::SLL);
    }

    /// Drops the tokens and the contexts of the list before.
    Generated& load(Tokens tokens) {
        const Offset end = tokens.empty() ? 0 : end_of(tokens.back().get());
        tokens.push_back(make_token(Token::EOF, end, end));
        parser_.setTokenStream(nullptr);
        source_ = std::make_unique<antlr4::ListTokenSource>(std::move(tokens));
        stream_ = std::make_unique<antlr4::BufferedTokenStream>(source_.get());
        stream_->fill();
        parser_.setTokenStream(stream_.get());
        return parser_;
    }

    [[nodiscard]] antlr4::BufferedTokenStream& tokens() const { return *stream_; }

private:
    struct GiveUp : antlr4::DefaultErrorStrategy {
        void sync(antlr4::Parser* /*parser*/) override {}
        Token* recoverInline(antlr4::Parser* parser) override {
            throw Mismatch{parser->getCurrentToken(), parser->getExpectedTokens()};
        }
        void reportError(antlr4::Parser* parser, const antlr4::RecognitionException& error) override {
            throw Mismatch{error.getOffendingToken(), parser->getExpectedTokens()};
        }
    };

    std::unique_ptr<antlr4::ListTokenSource> source_;
    std::unique_ptr<antlr4::BufferedTokenStream> stream_;
    Generated parser_;
};

}  // namespace odec::compiler::syntax
