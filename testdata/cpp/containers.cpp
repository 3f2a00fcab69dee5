// The containers against an array, and std::string, in one thread. It passes natively too.
//@ check -> verified
//@ also: -std=c++17
#include <algorithm>
#include <cassert>
#include <deque>
#include <list>
#include <map>
#include <set>
#include <stdexcept>
#include <string>
#include <unordered_map>
#include <unordered_set>
#include <vector>

// The number of black nodes on every path down, which must be the same.
int black_height(const std::_Rb_tree_node_base *node) {
    if (!node) return 0;
    int height = black_height(node->_M_left);
    assert(height == black_height(node->_M_right));
    assert(node->_M_color == std::_S_black || node->_M_parent->_M_color == std::_S_black);
    return height + (node->_M_color == std::_S_black);
}

void sets() {
    bool present[48] = {};
    std::set<int> tree;
    std::unordered_set<int> table;
    unsigned seed = 1;
    for (int round = 0; round < 400; ++round) {
        seed = seed * 1103515245 + 12345;
        int key = (seed >> 16) % (round < 40 ? 3 : 48);
        if (present[key]) assert(tree.erase(key) && table.erase(key));
        else assert(tree.insert(key).second && table.insert(key).second);
        present[key] = !present[key];
        black_height(tree.end()._M_node->_M_parent);
        assert(table.load_factor() <= 1);
        if (round > 40 && round % 16) continue;
        std::vector<int> keys;
        for (int i = 0; i < 48; ++i) if (present[i]) keys.push_back(i);
        assert(std::equal(keys.begin(), keys.end(), tree.begin(), tree.end()));
        assert(std::equal(keys.rbegin(), keys.rend(), tree.rbegin(), tree.rend()));
    }
    std::unordered_map<std::string, int> counts{{"one", 1}, {"two", 2}};
    counts.reserve(100);
    std::map<std::string, int> sorted(counts.begin(), counts.end());
    assert(++counts["two"] == 3 && sorted.begin()->first == "one" && counts.bucket_count() >= 100);
}

void lists() {
    std::list<int> a{3, 1, 2}, b{5, 4}, none;
    a.splice(a.begin(), b);
    a.sort();
    a.reverse();
    a.remove(3);
    a.swap(none);
    assert(a.empty() && b.empty() && none == (std::list<int>{5, 4, 2, 1}));
    std::deque<int> queue(none.rbegin(), none.rend());
    assert(queue.front() == 1);
}

void strings() {
    using std::string;
    string text = "hello", other(20, 'x');
    text += ", ";
    text.append("wide world").push_back('!');
    assert(text == "hello, wide world!" && text.size() == 18 && text.back() == '!' && text[1] == 'e');
    assert(text.find("world") == 12 && text.rfind('o') == 13 && text.find('z') == string::npos && text.find("", 18) == 18);
    assert(text.find_first_of(" ,") == 5 && text.find_last_not_of("!d") == 15 && string().rfind('a') == string::npos);
    assert(text.substr(7, 4) == "wide" && text < other && text.compare(0, 5, "hello") == 0);
    text.erase(5, 6).insert(0, "oh ").replace(3, 5, text.c_str() + 9);
    assert(text == "oh world! world!");
    text.swap(other);
    string moved = std::move(other);
    text.resize(2);
    text.shrink_to_fit();
    assert("<" + text + '|' + moved.substr(0, 2) + ">" == "<xx|oh>" && text + text == "xxxx");
    text = moved;
    text.reserve(100);
    text.erase(text.begin() + 2, text.end());
    text += text;
    assert(string(text.rbegin(), text.rend()) == "hoho" && text.capacity() >= 100 && std::string_view(text) == "ohoh");
    assert(moved.assign(text.begin(), text.end() - 1).append(text.cbegin(), text.cbegin() + 1) == "ohoo");
    moved = string(std::string_view("view"));
    assert(moved == "view" && std::to_string(-12) == "-12" && std::to_string(1.5) == "1.500000" && std::stoi(" 42x") == 42);
    try { text.at(4); assert(false); } catch (const std::out_of_range &) {}
    try { std::stoi("x"); assert(false); } catch (const std::invalid_argument &) {}
}

int main() {
    sets();
    lists();
    strings();
}
