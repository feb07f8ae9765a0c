// Just enough JSON for a plan, because a minimal Mono has no reader. On .NET, use System.Text.Json.
using System.Collections.Generic;
using System.Linq;
using System.Text.RegularExpressions;

class Json
{
    public string Text;
    // An object's keys and values alternate.
    public List<Json> Items = new List<Json>();

    public Json this[string key] => Items.Where((_, i) => i % 2 == 1 && Items[i - 1].Text == key).First();
    public override string ToString() => Text;

    public static Json Parse(string text) =>
        Read(new Queue<string>(Regex.Matches(text, @"""(\\.|[^""\\])*""|[\[\]{}]|[\w.+-]+").Cast<Match>().Select(m => m.Value)));

    static Json Read(Queue<string> tokens)
    {
        string token = tokens.Dequeue();
        if (token != "[" && token != "{")
            return new Json { Text = token[0] == '"' ? Regex.Unescape(token.Substring(1, token.Length - 2)) : token };
        var container = new Json();
        while (tokens.Peek() != "]" && tokens.Peek() != "}")
            container.Items.Add(Read(tokens));
        tokens.Dequeue();
        return container;
    }
}
